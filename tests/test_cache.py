from concurrent.futures import ThreadPoolExecutor
from time import sleep

import pytest

from humless.cache import cached_file


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("HUMLESS_CACHE", str(tmp_path))


def test_jobs_that_want_the_same_file_make_it_once():
    runs = []

    def make(folder):
        runs.append(folder)
        sleep(0.1)  # Lets the others arrive.
        (folder / "product").write_text("whole")
        (folder / "by-product").touch()

    with ThreadPoolExecutor(4) as pool:
        products = set(pool.map(lambda _: cached_file("product", "recipe", make), range(4)))
    [product] = products
    assert len(runs) == 1
    assert list(product.parent.iterdir()) == [product]
    assert product.read_text() == "whole"


def test_an_interrupted_file_is_made_again():
    def interrupted(folder):
        (folder / "product").write_text("half")
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        cached_file("product", "recipe", interrupted)
    again = cached_file("product", "recipe", lambda folder: (folder / "product").write_text("all"))
    assert again.read_text() == "all"
