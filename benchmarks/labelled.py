"""Public tables with known labels: the adjusted Rand index of each method's own groups.

    python benchmarks/labelled.py ENVIRONMENT [TABLE ...]

ENVIRONMENT is a folder that has the tables and the peers. This makes it:

    micromamba create -p ENVIRONMENT -c conda-forge scikit-learn pandas r-mclust r-mlbench r-mass \\
        r-palmerpenguins r-sn r-rrcov r-ggally r-dslabs

mclust is at its defaults. scikit-learn chooses K up to 9 and the form of the covariances by BIC, on
standardised columns. Unless you name tables, it runs the ten that played no part in the design.
"""

import io
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from common import print_header, print_row

import fesmc

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from table_reference import adjusted_rand

# Each table's package in R, its name there, and the table with its labels last.
UNSEEN = {
    "penguins": ("palmerpenguins", "penguins", "na.omit(penguins[c(3:6, 1)])"),
    "athletes": ("sn", "ais", "ais[c(3:13, 1)]"),
    "fish": ("rrcov", "fish", "na.omit(fish)"),
    "salmon": ("rrcov", "salmon", "salmon[2:4]"),
    "hemophilia": ("rrcov", "hemophilia", "hemophilia"),
    "pottery": ("rrcov", "pottery", "pottery"),
    "fleas": ("GGally", "flea", "flea[c(2:7, 1)]"),
    "olives": ("dslabs", "olive", "olive[c(3:10, 1)]"),
    "biopsies": ("MASS", "biopsy", "na.omit(biopsy[2:11])"),
    "vowels": ("mlbench", "Vowel", "Vowel[2:11]"),
}
IN_R = UNSEEN | {
    "iris": ("datasets", "iris", "iris"),
    "banknote": ("mclust", "banknote", "banknote[c(2:7, 1)]"),
    "diabetes": ("mclust", "diabetes", "diabetes[c(2:4, 1)]"),
    "thyroid": ("mclust", "thyroid", "thyroid[c(2:6, 1)]"),
    "crabs": ("MASS", "crabs", "cbind(crabs[4:8], paste(crabs$sp, crabs$sex))"),
    "glass": ("mlbench", "Glass", "Glass"),
    "vehicle": ("mlbench", "Vehicle", "Vehicle"),
    "pima": ("mlbench", "PimaIndiansDiabetes", "PimaIndiansDiabetes"),
}
# Each prints its seconds, and then a label for each row.
PEERS = {
    "mclust": (
        "Rscript", "-e",
        "suppressMessages(library(mclust)); x <- read.table(commandArgs(TRUE)[1]); "
        "took <- system.time(fit <- Mclust(x, verbose = FALSE)); cat(took[1], fit$classification)",
    ),
    "scikit-learn": (
        "python", "-c",
        "import sys, time, numpy; from sklearn.mixture import GaussianMixture as G\n"
        "x = numpy.loadtxt(sys.argv[1]); x = (x - x.mean(0)) / x.std(0); t = time.process_time()\n"
        "forms = 'full', 'tied', 'diag', 'spherical'\n"
        "fits = [G(k, covariance_type=f, random_state=0) for k in range(1, 10) for f in forms]\n"
        "best = min(fits, key=lambda fit: fit.fit(x).bic(x))\n"
        "print(time.process_time() - t, *best.predict(x))",
    ),
}  # fmt: skip


def output(program, *arguments):
    return subprocess.check_output([Path(sys.argv[1], "bin", program), *arguments], text=True)


def load(name):
    """Any table that is not in R is scikit-learn's, such as wine or breast_cancer."""
    if name in IN_R:
        code = "data({1}, package = '{0}'); write.csv({2}, row.names = FALSE)".format(*IN_R[name])
        text = output("Rscript", "-e", code)
    else:
        frame = f"datasets.load_{name}(as_frame=True).frame"
        text = output(
            "python", "-c", f"from sklearn import datasets; print({frame}.to_csv(index=0))"
        )
    table = pd.read_csv(io.StringIO(text))
    return table.iloc[:, :-1].to_numpy(float), pd.factorize(table.iloc[:, -1])[0]


def answers(values):
    """Yield each method's seconds of processor time, and its labels."""
    start = time.process_time()
    labels = fesmc.fit(values, components="auto", progress=False).group_memberships().argmax(1)
    yield time.process_time() - start, labels
    with tempfile.NamedTemporaryFile() as file:
        np.savetxt(file.name, values)
        for command in PEERS.values():
            seconds, *labels = output(*command, file.name).split()
            yield float(seconds), np.array(labels, int)


if __name__ == "__main__":
    print_header("Table", "Classes", "fesmc", *PEERS, "Time over mclust's")
    indices = []
    for name in sys.argv[2:] or UNSEEN:
        values, truth = load(name)
        seconds, labels = zip(*answers(values), strict=True)
        indices.append([adjusted_rand(truth, each) for each in labels])
        cells = (f"{x:.2f} ({len(set(z))})" for x, z in zip(indices[-1], labels, strict=True))
        print_row(name, truth.max() + 1, *cells, f"{seconds[0] / seconds[1]:.0f}")
    print_row("Mean", "", *(f"{x:.2f}" for x in np.mean(indices, axis=0)), "")
