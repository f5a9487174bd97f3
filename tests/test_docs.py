# amaranth: UnusedElaboratable=no
"""The manual: its examples run, what it names exists, and its timing diagrams are those of the RTL."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import click
import pytest
from amaranth.sim import Simulator

import fxpdecoder as fxp
import hdl
from fxpdecoder.cli import fxpdecoder as program

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
FLAG = r"(?<![\w#-])--[a-z][a-z0-9-]*"
FLAGS_OF_OTHER_PROGRAMS = {"--host"}
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def text_of(page):
    return page.read_text(encoding="utf-8")


def prose_of(page):
    return re.sub(r"```.*?```", "", text_of(page), flags=re.DOTALL)


def blocks_of(page, language):
    return re.findall(rf"```{language}\n(.*?)```", text_of(page), re.DOTALL)


def blocks(language):
    return [
        pytest.param(text, id=page.name, marks=[pytest.mark.slow] if "run_study(" in text else [])
        for page in PAGES
        for text in blocks_of(page, language)
    ]


@pytest.mark.parametrize("example", blocks("python"))
def test_python_examples_run(example, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(example, {})
    assert capsys.readouterr().out


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks_of(page, "sh")], ids=lambda page: page.name
)
def test_shell_examples_run(page, tmp_path, icarus, geng):
    """As a reader would: in order, in one folder, with the page's design as design.toml."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    (tmp_path / "design.toml").write_text("".join(blocks_of(page, "toml")[:1]), encoding="utf-8")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    script = "".join(blocks_of(page, "sh"))
    run = subprocess.run(
        ["bash", "-ec", script], cwd=tmp_path, env=os.environ | {"PATH": path}, capture_output=True, text=True
    )
    assert run.returncode == 0 and run.stdout and "Traceback" not in run.stderr, (
        run.stdout[-2000:] + run.stderr[-2000:]
    )


@pytest.mark.parametrize("example", blocks("toml"))
def test_design_examples_load(example, tmp_path):
    (tmp_path / "design.toml").write_text(example, encoding="utf-8")
    assert fxp.load_design(tmp_path / "design.toml").code.k > 0


def anchors_of(page):
    """Return the anchors that a git host gives to the page's headings."""
    headings = re.findall(r"^#+ (.*)", prose_of(page).lower(), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]


@each_page
def test_links_lead_to_files_and_headings(page):
    links = re.findall(r'(?:\]\(|src=")([^)"#:]*)#?([^)":]*)[)"]', prose_of(page))
    for name, anchor in links:
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            assert anchor in anchors_of(target), f"{name}#{anchor}"


def flags_of(command):
    """Return the flags of a command, and of the commands under it."""
    parameters = command.get_params(click.Context(command))
    own = {flag for each in parameters for flag in (*each.opts, *each.secondary_opts)}
    return own.union(*map(flags_of, getattr(command, "commands", {}).values()))


@each_page
def test_named_flags_exist(page):
    named = set(re.findall(FLAG, text_of(page)))
    assert named - flags_of(program) - FLAGS_OF_OTHER_PROGRAMS == set()


@each_page
def test_command_lines_use_the_flags_of_their_command(page):
    """This also covers the `shell` blocks, which are too slow to run."""
    script = "".join(blocks_of(page, "sh") + blocks_of(page, "shell")).replace("\\\n", " ")
    for name, arguments in re.findall(r"^fxpdecoder (\w+)([^#\n]*)", script, re.MULTILINE):
        assert set(re.findall(FLAG, arguments)) - flags_of(program.commands[name]) == set(), name


@each_page
def test_named_examples_exist(page):
    named = re.findall(r"\bexamples/[\w./-]*\w", text_of(page))
    assert [path for path in named if not (ROOT / path).exists()] == []


def test_every_command_and_public_name_is_in_the_manual():
    manual = text_of(ROOT / "docs" / "commands.md")
    assert [name for name in program.commands if f"| `{name} " not in manual] == []
    assert [name for name in fxp.__all__ if f"`{name}`" not in manual] == []


@pytest.mark.parametrize(
    "arguments",
    [
        ("codes", "tanner"),
        ("info", "tanner-155"),
        ("decode", "tanner-155", ROOT / "examples" / "tanner-frames.txt"),
        ("simulate", "tanner-155", "--ebn0", 3, "--frames", 10),
        ("clips", "tanner-155", "--ebn0", 3, "--frames", 2),
        ("explain", "tanner-155", ROOT / "examples" / "tanner-capture.txt"),
        ("match", "tanner-155", ROOT / "examples" / "tanner-vectors.json", "--seconds", 900),
    ],
    ids=lambda arguments: arguments[0],
)
def test_json_has_the_listed_keys(cli, arguments):
    row = re.search(
        rf"^\| `{arguments[0]}` \|(.*)\|(.*)\|$", text_of(ROOT / "docs" / "json.md"), re.MULTILINE
    )
    top_keys, entry_keys = (re.findall(r"`([\w\[\]]+)`", cell) for cell in row.groups())
    printed = cli(*arguments, "--json").json
    assert {key.removesuffix("[]") for key in top_keys} == set(printed)
    for key in top_keys:
        if key.endswith("[]"):
            assert set(entry_keys) == set(printed[key.removesuffix("[]")][0])


def record_ports(component, names, drive, cycles):
    """Simulate, and return the value of each port in each cycle. `drive(context, cycle)` sets the inputs."""
    history = {name: [] for name in names}

    async def bench(context):
        for cycle in range(cycles):
            drive(context, cycle)
            for name, port in names.items():
                history[name].append(context.get(port))
            await context.tick()

    simulator = Simulator(component)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    return history


def beat_names(prefix, valid, ready):
    """Name the beat that a stream offers in each cycle, or none where it is not valid."""
    names = []
    taken = 0
    for is_valid, is_ready in zip(valid, ready, strict=True):
        names.append(f"{prefix}{taken}" if is_valid else "")
        taken += is_valid and is_ready
    return names


def draw_wave(values):
    """Draw five characters for each cycle: levels for bits, and names for a bus."""
    cells = []
    for before, value in zip([values[0], *values], values, strict=False):
        if isinstance(value, str):
            edge = "|" if value != before or (value and not cells) else " "
            cells.append(edge + value.center(4) if value else edge.replace(" ", ".") + "....")
        else:
            level = "‾" if value else "_"
            edge = level if value == before else "/" if value else "\\"
            cells.append(edge + level * 4)
    return "".join(cells)


def draw_diagram(rows, labels, spans):
    """Draw the rows over each span of cycles, with a gap between two spans."""
    drawn = {
        "cycle": ["".join(f" {labels[cycle]:^4}" for cycle in span) for span in spans],
        "clk": ["/‾\\__" * len(span) for span in spans],
    }
    drawn |= {
        name: [draw_wave([values[cycle] for cycle in span]) for span in spans]
        for name, values in rows.items()
    }
    return "".join(f"{name:15}{'  ~  '.join(parts)}".rstrip() + "\n" for name, parts in drawn.items())


def assert_shown_in_rtl_page(diagram):
    assert diagram in blocks_of(ROOT / "docs" / "rtl.md", "text"), f"docs/rtl.md should show:\n{diagram}"


def test_timing_diagram_of_the_decoder_is_its_simulation():
    decoder = hdl.Decoder(fxp.Design("tanner-155", rule="minsum", schedule="layered"))
    # The decoder is ready from the second cycle after a reset.
    first_in = 1
    idle_in = first_in + 2
    last_in = first_in + decoder.beats
    # All-zero words are a codeword, so the frame takes one iteration.
    first_out = last_in + decoder.latency(1)
    stalled_out = first_out + 1
    cycles = first_out + decoder.beats + 3

    def drive(context, cycle):
        context.set(decoder.s_axis_tvalid, first_in <= cycle <= last_in and cycle != idle_in)
        context.set(decoder.s_axis_tlast, cycle == last_in)
        context.set(decoder.m_axis_tready, cycle != stalled_out)

    names = [f"{side}_axis_{name}" for side in "sm" for name in ("tvalid", "tready", "tlast", "tuser")]
    ports = record_ports(decoder, {name: getattr(decoder, name) for name in names}, drive, cycles)
    beats_in = beat_names("Q", ports["s_axis_tvalid"], ports["s_axis_tready"])
    beats_out = beat_names("P", ports["m_axis_tvalid"], ports["m_axis_tready"])
    statuses = {status for status, beat in zip(ports["m_axis_tuser"], beats_out, strict=True) if beat}
    assert len(statuses) == 1
    rows = {
        "s_axis_tvalid": ports["s_axis_tvalid"],
        "s_axis_tready": ports["s_axis_tready"],
        "s_axis_tdata": beats_in,
        "s_axis_tuser": ["max" if beat == "Q0" else "" for beat in beats_in],
        "s_axis_tlast": ports["s_axis_tlast"],
        "m_axis_tvalid": ports["m_axis_tvalid"],
        "m_axis_tready": ports["m_axis_tready"],
        "m_axis_tdata": beats_out,
        "m_axis_tuser": ["S" if beat else "" for beat in beats_out],
        "m_axis_tlast": ports["m_axis_tlast"],
    }
    loading = range(first_in, last_in + 2)
    unloading = range(first_out - 1, cycles)
    labels = {cycle: str(cycle - last_in) for cycle in loading}
    labels |= {cycle: f"T{cycle - first_out:+}".removesuffix("+0") for cycle in unloading}
    assert_shown_in_rtl_page(draw_diagram(rows, labels, [loading, unloading]))


def test_timing_diagram_of_a_node_is_its_simulation():
    node = hdl.ExtrinsicNode(fxp.fixed_point(fxp.Design("tanner-155", schedule="layered")), degree=5)
    cycles = 10

    def drive(context, cycle):
        context.set(node.i.valid, 1 <= cycle <= 6)
        context.set(node.o.ready, cycle not in (4, 5))

    names = {
        "i__valid": node.i.valid,
        "i__ready": node.i.ready,
        "o__valid": node.o.valid,
        "o__ready": node.o.ready,
    }
    ports = record_ports(node, names, drive, cycles)
    rows = {}
    for side, prefix in (("i", "X"), ("o", "Y")):
        valid = rows[f"{side}__valid"] = ports[f"{side}__valid"]
        ready = rows[f"{side}__ready"] = ports[f"{side}__ready"]
        rows[f"{side}__payload"] = beat_names(prefix, valid, ready)
    assert_shown_in_rtl_page(draw_diagram(rows, range(cycles), [range(cycles)]))
