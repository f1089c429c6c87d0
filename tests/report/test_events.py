"""Candidate events and the odds of processes, on the page and on the terminal."""

from dataclasses import replace

import numpy as np
from playwright.sync_api import expect

from enterprise_outliers import find_events
from enterprise_outliers.analysis.kinds.pulsar import PulsarKind
from enterprise_outliers.cli.printing import print_result
from enterprise_outliers.report.event_plots import event_plot
from enterprise_outliers.sampling.result import Summary
from tests.likelihoods.pta.events.examples import delay, plus, pulsar, run

PROCESSES = {
    "red_noise": {"log10_odds": 3.0, "bound": "lower", "error": None, "needed": "yes"},
    "dm_gp": {"log10_odds": -0.31, "bound": None, "error": 0.02, "needed": "undecided"},
    "chrom_gp": {"log10_odds": None, "bound": None, "error": None, "needed": "undecided"},
}


def test_each_candidate_is_drawn_with_its_line_and_its_suspects_are_marked(show):
    psr, name = pulsar(), '<b>"L"</b>'
    psr = plus(psr, 3 * delay("dip", psr), delay("step", psr, 56500))
    psr = replace(psr, backend_flags=np.where(psr.backend_flags == "L", name, "P"))
    likelihood, result = run(psr, ecorr=False, dm_noise=False)
    scan = find_events(likelihood, result)
    dip, step = scan.candidates
    page = show(result, findings={"events": scan})
    expect(page.locator("#overview a[href='#events']")).to_have_text("2 candidate events")
    expect(page.locator("#events figure code")).to_have_text([dip.line, step.line])
    expect(page.locator("#events figcaption").last).to_contain_text(f"µs in {name}")
    expect(page.locator("#data .suspects td", has_text=dip.name)).to_have_count(dip.n_suspects)
    rings = [point for point in event_plot(dip).points if point.has_suspect]
    assert 0 < len(rings) == page.locator("#events figure").first.locator(".suspect").count()
    # The points are the data, so they scatter about the curve by their errors.
    pulls = (dip.curve.bin_delays - np.interp(dip.curve.bin_mjds, *dip.curve[:2])) / dip.curve.bin_errors
    assert 0.5 < np.sqrt(np.nanmean(pulls**2)) < 1.5


def test_the_time_of_an_event_is_printed_to_a_tenth_of_a_day():
    row = {"median": 57511.26, "q05": 57507.0, "q95": 57514.0, "ess": 12345.0, "rhat": 1.0}
    assert str(Summary(t0=row)).split()[-5:] == ["57511.3", "57507.0", "57514.0", "12345", "1.000"]


def test_a_clean_pulsar_says_so_and_its_processes_are_listed(show, capsys):
    likelihood, result = run(pulsar())
    findings = {"events": find_events(likelihood, result), "processes": PROCESSES}
    page = show(result, findings=findings)
    expect(page.locator("#overview")).to_contain_text("No candidate events")
    expect(page.locator("#events")).to_have_count(0)
    odds = ["above 3.0", "\N{MINUS SIGN}0.31 ± 0.02", "not estimated"]
    expect(page.locator("#processes td.number")).to_have_text(odds)
    print_result(result, findings, PulsarKind, "out", fixed_sweeps=True)
    printed = " ".join(capsys.readouterr().out.split())
    assert "red_noise yes above 3.0 dm_gp undecided -0.31 +/- 0.02" in printed
    assert "Candidate events: none" in printed
