import pytest

from fesmc.app.state.visitor import Visitor


@pytest.fixture
def arrive():
    """Make visitors from links' queries. They leave when the test ends."""
    visitors = []

    def new(query="particles=200"):
        visitors.append(Visitor(query))
        return visitors[-1]

    yield new
    for visitor in visitors:
        visitor.close()
