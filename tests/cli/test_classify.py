import io

import numpy as np

import fesmc
from fesmc import data
from fesmc.app import cli


def test_new_rows_are_classified_with_their_lines_whatever_the_columns_order(tmp_path, capsys):
    iris, run, new = data.load("iris"), tmp_path / "run.nc", tmp_path / "new.csv"
    result = fesmc.fit(iris, components=2, particles=500)
    result.save(run)
    new.write_text("{1},{0}\n0.2,1.4\n,3\n1.8,5.5\n".format(*iris.columns))
    assert cli.run(["classify", str(run), str(new), "--columns", "1", "2"]) == 0
    rows = np.genfromtxt(io.StringIO(capsys.readouterr().out), delimiter=",", names=True)
    assert (list(rows["line"]), list(rows["most_probable"][::2])) == ([2, 3, 4], [1, 2])
    np.testing.assert_allclose(
        rows["probability_1"], result.memberships([[1.4, 0.2], [3, np.nan], [5.5, 1.8]])[:, 0]
    )

    assert cli.run(["classify", str(run), "galaxy"]) == 1
    assert "no column 'petal length'" in capsys.readouterr().err
    assert cli.run(["classify", str(run), "iris", "-o", str(run)]) == 1
    assert fesmc.load(run).log_evidence == result.log_evidence
