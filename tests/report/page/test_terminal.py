from moabb_mmi.report import ranking
from moabb_mmi.report.page.terminal import format_ranking, format_table


def test_columns_line_up_whatever_the_width_of_their_letters():
    text = format_table({"name": ["脳波", "a"], "n": [1, 100]}, left=1)
    assert text.splitlines() == ["name    n", "----  ---", "脳波    1", "a     100"]


def test_names_cannot_steer_the_terminal(make_results):
    results = make_results(["\x1b[2Jred", "two\nlines\x9b\u202e"], dataset="\x07bell").iloc[1:]
    text = format_ranking(ranking(results))
    assert text.replace("\n", "").isprintable()
    assert r"two\nlines\x9b\u202e" in text
    assert text.count("Scores are missing there") == 1
    assert f"{100 * ranking(results)['mean'][0]:.1f}" in text
