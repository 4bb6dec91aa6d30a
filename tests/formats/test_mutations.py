"""However a file is damaged, reading it gives a value or a FormatError, and nothing else."""

import gzip
import random
import re

import pytest

import gpusimplex as gs
from tests.support.families import seeds
from tests.support.files import SHOP, SHOP_BASIS, SHOP_LP, SHOP_MPS, SHOP_TEXTS, saved

WORDS = [
    *b"NAME ROWS COLUMNS RHS RANGES BOUNDS ENDATA OBJNAME OBJSENSE 'MARKER' 'INTORG' N E".split(),
    *b"UP FX MI BV min st bounds general binary end free <= >= = : + - * [ ] ^ $ \\ , .".split(),
    *b"inf -inf nan 1e999 1e308 -1e20 -0 1d 1e-999 0x1 1_0 link~upper # Rows".split(),
    *(b"", b"\n", b"\r", b" " * 9, b"\0", b"\xff", b"\xc2\xa0", b"\x0c", b"9" * 5000),
    *(b"0e" + b"9" * 40, b"1e-" + b"9" * 40, b"0." + b"3" * 40, "\u0661".encode()),
]


def mutated(content, rng):
    for _ in range(rng.randint(1, 3)):
        pattern = rng.choice([rb"\S+|\s+", rb"\S+|\s+", rb".*\n?", rb"(?s)."])
        pieces = re.findall(pattern, content) or [b""]
        place = rng.randrange(len(pieces))
        other = rng.choice([rng.choice(WORDS), rng.choice(pieces), rng.randbytes(1)])
        pieces[place] = rng.choice([other, other, pieces[place] + other, b""])
        content = b"".join(pieces)
    return content


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("kind", ["free.mps", "fixed.mps", "m.lp", "m.mps.gz", "m.npz", "m.bas"])
def test_a_mutated_file_is_read_or_refused(tmp_path, kind):
    gs.write(SHOP, tmp_path / "shop.npz")
    original = {
        "free.mps": SHOP_MPS.encode(),
        "fixed.mps": SHOP_MPS.replace("link", "l nk").encode(),
        "m.lp": SHOP_LP.encode(),
        "m.mps.gz": gzip.compress(SHOP_MPS.encode(), mtime=0),
        "m.npz": (tmp_path / "shop.npz").read_bytes(),
        "m.bas": SHOP_BASIS.encode(),
    }[kind]
    outcomes = set()
    for seed in seeds(600):
        path = saved(tmp_path, f"{seed}-{kind}", mutated(original, random.Random(seed)))
        try:
            outcome = gs.read_basis(path, SHOP) if kind == "m.bas" else gs.read(path, relax=True)
        except gs.FormatError as error:
            outcome = error
        except Exception as error:
            pytest.fail(f"seed {seed}: {error!r}")
        assert len(str(outcome).splitlines()) == 1, f"seed {seed}"
        outcomes.add(type(outcome))
    assert outcomes == {gs.FormatError, gs.Basis if kind == "m.bas" else gs.Problem}


@pytest.mark.parametrize(("suffix", "text"), SHOP_TEXTS.items())
def test_a_file_cut_anywhere_is_refused(tmp_path, suffix, text):
    for length in range(len(text.rstrip())):
        with pytest.raises(gs.FormatError):
            gs.read(saved(tmp_path, f"{length}{suffix}", text[:length]))
