"""Results as tables, DataFrames, CSV files and plots."""

import csv
import pickle
import sys
import warnings

import pytest
from matplotlib.figure import Figure

import fxpdecoder as fxp
from fxpdecoder.support import fonts
from fxpdecoder.support.drawing import render

BOARD = "label,Eb/N0,frames,frame errors\n{label},3,15625,125\n{label},4,1e6,0\n"


@pytest.fixture(scope="module")
def points():
    return fxp.simulate("tanner-155", [2, 1, 9], errors=20, frames=300)


def drawn(ax):
    """Return the places and the ends of the bars of each curve, by its label."""
    return {
        each.get_label(): [(x, low, high) for (x, low), (_, high) in each.lines[2][0].get_segments()]
        for each in ax.containers
    }


def test_results_are_still_tuples(points):
    assert isinstance(points, tuple) and points == tuple(points) == pickle.loads(pickle.dumps(points))
    assert repr(points) == repr(tuple(points))


def test_a_dataframe_has_a_row_for_each_point(points, monkeypatch):
    frame = points.to_dataframe()
    assert frame.columns[0] == "ebn0_db" and frame["fer_high"].tolist() == [each.fer_high for each in points]
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(fxp.FxpError, match="pip install pandas"):
        points.to_dataframe()


def test_a_table_keeps_a_users_text_as_text_and_cuts_a_long_list(tmp_path):
    fxp.save_code("tanner-155", tmp_path / "<b>.alist")
    assert "&lt;b&gt;" in fxp.code_info(tmp_path / "<b>.alist")._repr_html_()
    listed = fxp.list_codes()
    assert listed._repr_html_().count("<tr>") == 61 and f"of {len(listed):,} rows" in listed._repr_html_()


def test_a_plot_goes_onto_the_given_axis_with_intervals_and_bounds(points):
    ax = Figure().subplots()
    assert points.plot(ax, label="_$Q4.2") is ax
    expected = [pytest.approx((each.ebn0_db, each.fer_low, each.fer_high)) for each in points[1::-1]]
    assert drawn(ax) == {" _$Q4.2, simulated": expected} and ax.get_yscale() == "log"
    (bound,) = (line for line in ax.lines if "upper bound" in line.get_label())
    assert bound.get_xydata().tolist() == [[9, points[2].fer_high]]
    assert render(ax.figure, "png")


def test_a_floor_with_a_warning_is_marked():
    floor = fxp.predict_floor(fxp.Design("tanner-155", format="Q3.2"), [6], method="linear", max_a=5)
    ax = floor.plot(Figure().subplots())
    assert list(drawn(ax)) == ["modelled"] and [text.get_text() for text in ax.texts] == ["(!)"]
    assert floor.to_dataframe()["warnings"][0]


def test_simulate_writes_files_that_plot_draws_with_a_store_and_measurements(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = "--store", "runs.db", "--csv", "ours.csv", "--plot", "ours.PNG"
    printed = cli("simulate", "tanner-155", "--ebn0", "1,2", "--errors", 20, *files, "--json").json["points"]
    with open("ours.csv", encoding="utf-8") as file:
        assert [float(row["fer"]) for row in csv.DictReader(file)] == [each["fer"] for each in printed]
    assert (tmp_path / "ours.PNG").read_bytes().startswith(b"\x89PNG")

    (tmp_path / "board.csv").write_text(BOARD.format(label="rev B"))
    assert cli("plot", "runs.db", "ours.csv", "board.csv", "-o", "all.svg").status == 0
    curves = drawn(fxp.plot_rates(["runs.db", "ours.csv", "board.csv"], ax=Figure().subplots()))
    stored, ours, board = curves.values()
    assert list(curves) == ["tanner-155 Q4.2 boxplus flooding, 50 iterations, simulated", "ours", "rev B"]
    assert stored == ours and board[0][1] < 0.008 < board[0][2]


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("simulate tanner-155 --ebn0 1 --plot rates.jpg", "end it in .png"),
        ("simulate tanner-155 --ebn0 1 --csv runs.db --store runs.db", "different files"),
        ("floor tanner-155 --ebn0 6 --csv mine.csv", "holds something else"),
        ("plot absent.db -o rates.png", "cannot read absent.db"),
        ("plot mine.csv -o rates.png", "mine.csv"),
    ],
)
def test_bad_files_are_refused_before_any_work(cli, tmp_path, monkeypatch, command, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.csv").write_text("my notes\n")
    run = cli(*command.split())
    assert run.status == 2 and cause in run.err and not run.out
    assert [path.name for path in tmp_path.iterdir()] == ["mine.csv"]


def picture_of(text):
    figure = Figure()
    figure.text(0.5, 0.5, text)
    return render(figure, "png")


def test_a_letter_is_taken_from_another_font_or_its_font_is_named(monkeypatch):
    # Matplotlib's usual font lacks this letter, and another of its own has it.
    with warnings.catch_warnings(action="error", category=fxp.FxpNotice):
        found = picture_of("\N{MATHEMATICAL SCRIPT CAPITAL A}")
    monkeypatch.setattr(fonts, "_installed", list)
    fonts._further_families.cache_clear()
    with pytest.warns(fxp.FxpNotice, match="U.1D49C"):
        assert picture_of("\N{MATHEMATICAL SCRIPT CAPITAL A}") != found
    for text, font in (("基板", "Noto Sans CJK"), ("बोर्ड", "Noto Sans Devanagari")):
        with pytest.warns(fxp.FxpNotice, match=font):
            picture_of(text)
    fonts._further_families.cache_clear()


@pytest.mark.slow
def test_the_notebook_runs(examples, tmp_path):
    import nbclient
    import nbformat

    notebook = nbformat.read(examples / "tour.ipynb", as_version=4)
    nbclient.execute(notebook, cwd=tmp_path, timeout=600)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    kinds = [kind for output in outputs for kind in output.get("data", ())]
    assert kinds.count("text/html") == 3 and kinds.count("image/png") == 1
