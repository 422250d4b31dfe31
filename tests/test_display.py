"""Results show as tables, and draw themselves."""

import re
from dataclasses import replace
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

import lib
from lib import Feedback, Train
from lib.plots.results import plot
from lib.plots.runs import draw_gaps
from lib.plots.style import BLUE, GREEN, RED, panels
from lib.plots.widgets import explore, slider, wipe

FEEDBACK = Feedback(1e-4, np.pi / 4, 100)


@pytest.fixture(scope="module")
def results(pulse, forces):
    plt.switch_backend("agg")
    yield {
        "pulse": pulse,
        "forces": forces,
        "run": lib.simulate_eom(forces, Train([50, 142], [0, 1]), FEEDBACK, 1e5),
        "portrait": lib.compute_portrait(forces, FEEDBACK),
        "diagram": lib.bifurcation_diagram(forces, FEEDBACK, "tau_f", (100, 105)),
    }
    plt.close("all")


def rows(result):
    return [re.findall(r"<t[hd]>(.*?)</t", row) for row in re.findall(r"<tr>(.*?)</tr>", result._repr_html_())]


@pytest.mark.parametrize("kind", ["pulse", "forces", "run", "portrait", "diagram"])
def test_a_result_draws_into_the_given_axes_or_into_new_ones(results, kind):
    style, (figure, ax) = dict(plt.rcParams), plt.subplots()
    assert results[kind].plot(ax) is ax and figure.axes[0] is ax and ax.lines and ax.get_xlabel()
    assert results[kind].plot().figure is not figure
    figure.canvas.draw()
    assert dict(plt.rcParams) == style


def saved(name):
    (path,) = (Path(__file__).parent / "fixtures").glob(f"format_*/{name}.nc")
    return lib.load(path)


def heights(ax, *colours):
    """The y of all curves in these colours, without the markers."""
    return np.concatenate(
        [line.get_ydata() for line in ax.lines if line.get_color() in colours and line.get_ls() != "None"]
    )


@pytest.fixture
def ax():
    yield plt.figure().subplots()
    plt.close("all")


@pytest.mark.parametrize(
    "name",
    [
        "train_diagram",
        "orbit_diagram",
        "two_parameter_diagram",
        "plane_with_two_reflections",
        "modes",
        "snapshots",
        "comb",
    ],
)
def test_a_saved_result_has_a_picture_with_labelled_axes(ax, name):
    style = dict(plt.rcParams)
    assert plot(saved(name), ax) is ax and ax.has_data() and ax.get_xlabel() and ax.get_ylabel()
    ax.figure.canvas.draw()
    assert dict(plt.rcParams) == style


def test_a_diagram_of_three_pulses_with_two_reflections_shows_every_gap(ax):
    echoes = [Feedback(1e-4, 0.8, 23), Feedback(2e-5, 0, 24)]
    steady = lib.steady_train(saved("pulse"), Train([0, 24, 50], tau=75), echoes, tolerance=1e-3)
    diagram = lib.follow_train(steady, "Omega", (-0.02, 0.02), tolerance=1e-3, reflection=1)
    (branch,) = diagram.branches
    gaps = [Train(positions, tau=75).gaps for positions in branch.positions]
    assert np.sort(heights(plot(diagram, ax), GREEN)) == pytest.approx(np.sort(gaps, axis=None))
    assert "Omega" in ax.get_xlabel()


def test_the_picture_of_orbits_spans_each_of_them(ax):
    orbits = saved("orbit_diagram")
    extremes = {Delta for branch in orbits.branches for orbit in branch.orbits for Delta in orbit.extent}
    assert set(heights(plot(orbits, ax), BLUE, RED)) == extremes


def test_the_plane_shows_the_number_of_stable_states(ax):
    plane = saved("plane_with_two_reflections")
    plane = replace(plane, stable=np.arange(plane.stable.size).reshape(plane.stable.shape) % 3)
    np.testing.assert_array_equal(plot(plane, ax).collections[0].get_array(), plane.stable)


def test_the_picture_of_modes_holds_both_adjoint_fields(ax):
    modes = saved("modes")
    plot(modes, ax)
    for mode, colour in (modes.w_t, BLUE), (modes.w_p, RED):
        np.testing.assert_array_equal(heights(ax, colour), np.r_[mode.E.real, mode.E.imag])


def test_the_picture_of_snapshots_holds_the_field(ax):
    snapshots = saved("snapshots")
    np.testing.assert_allclose(plot(snapshots, ax).images[0].get_array() ** 4, np.abs(snapshots.E))


@pytest.mark.parametrize(("kind", "sign"), [("optical", -1), ("radio", 1)])
def test_the_lines_of_a_comb_stand_in_the_order_of_their_frequencies(ax, kind, sign):
    comb = lib.comb_spectrum(saved("jitter"), kind)
    numbers, decibels = np.array(plot(comb, ax).collections[0].get_segments())[:, 1].T
    np.testing.assert_array_equal(numbers, sign * comb.lines)
    assert 10 ** (decibels / 10) == pytest.approx(comb.power / comb.power.max(), abs=1e-12)


def test_a_later_legend_names_each_kind_of_curve_once(results, ax):
    ax.plot([101], [100], label="mine")
    labels = [text.get_text() for text in results["diagram"].plot(ax).legend().get_texts()]
    assert sorted(labels) == ["fold", "mine", "pitchfork", "stable", "unstable"]


def test_wiped_axes_keep_no_curve_colour_or_limit(results, ax):
    ax.plot([0, 1e3], [0, 1e3])
    ax.set_ylim(0, 1e3)
    wipe(ax)
    fresh = plt.figure().subplots()
    for each in ax, fresh:
        draw_gaps(each, results["run"])
    assert [line.get_color() for line in ax.lines] == [line.get_color() for line in fresh.lines]
    assert ax.axis() == fresh.axis()


def test_a_widget_wipes_its_axes_and_keeps_the_last_picture_after_a_fault():
    with plt.rc_context():
        ax = panels("a", 3, 2)[1]["a"]

    def draw(x):
        ax.plot([0, 1, 2], [0, 1 / x, 1])

    control = slider("x", 1, 0, 2)
    _, note, picture = explore(draw, ax, x=control).children
    first, control.value = bytes(picture.value), 2
    second = bytes(picture.value)
    assert second != first and [line.get_ydata()[1] for line in ax.lines] == [0.5]
    control.value = 0
    assert "ZeroDivisionError" in note.value and bytes(picture.value) == second


def test_a_shared_axis_is_labelled_only_at_the_edge():
    with plt.rc_context():
        axes = panels("ab;cd", 4, 3, sharey=True)[1].values()
    assert [ax.yaxis.label.get_visible() for ax in axes] == [True, False, True, False]
    assert all(ax.xaxis.label.get_visible() for ax in axes)


def test_anything_but_one_axes_is_refused(results):
    for wrong in *plt.subplots(2), "pulse.png":
        with pytest.raises(TypeError, match="one Matplotlib Axes"):
            results["pulse"].plot(wrong)


def test_the_picture_of_a_run_holds_its_data(results):
    assert any(np.allclose(line.get_ydata(), results["run"].Delta) for line in results["run"].plot().lines)


def test_tables_hold_the_numbers(results, forces):
    assert float(dict(zip(*rows(results["pulse"]), strict=True))["energy"]) == pytest.approx(forces.pulse.energy, 1e-5)
    points = lib.fixed_points(forces, FEEDBACK)
    header, *body = rows(points)
    assert [float(row[header.index("Delta")]) for row in body] == pytest.approx([p.Delta for p in points], 1e-5)
    assert [row[0] for row in rows(results["diagram"])[1:]] == ["fold", "pitchfork"]


@pytest.mark.parametrize("name", ["delay_pulse", "delay_run", "timing"])
def test_the_results_of_the_delay_model_draw_their_own_values(name, ax):
    result = saved(name)
    drawn = result.plot(ax).lines[0]
    expected = {
        "delay_pulse": lambda: result.peak,
        "delay_run": lambda: result.energies.max(),
        "timing": lambda: result.spectrum(drawn.get_xdata(), 0.04).max(),
    }
    assert ax.get_xlabel() and drawn.get_ydata().max() == pytest.approx(expected[name]())
