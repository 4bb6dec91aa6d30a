"""`gpusimplex info --check` on a sound device."""

from gpusimplex.interfaces._cli import main


def test_every_trial_passes(gpu, capsys):
    assert main(["info", "--check"]) == 0
    lines = [line.split()[:2] for line in capsys.readouterr().out.splitlines()]
    assert lines.count([gpu.name, "ok:"]) == 9
