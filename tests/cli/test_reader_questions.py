"""The command line asks the reader's questions in flags."""

import gzip

from fesmc.app import cli


def test_a_gzipped_histogram_asks_for_its_total_and_may_skip_its_open_class(capsys, tmp_path):
    (path := tmp_path / "sizes.csv.gz").write_bytes(
        gzip.compress(b"size,%\n10-15,20\n15-20,40\n20-25,15\n25+,25\n")
    )
    words = ["fit", str(path), "--particles", "200", "--components", "2"]
    for more, status, said in [
        ([], 1, "Set --total to that number"),
        (["--total", "40"], 0, "10 observations are known only to lie beyond a limit"),
        (["--open-class", "skip"], 0, "30 observations of 'size'"),
    ]:
        words += more
        assert cli.run(words) == status
        assert said in capsys.readouterr().err
