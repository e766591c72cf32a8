"""A formula that would run for hours, polled across COM for over two minutes and then stopped."""

import re
import time

from pyopenvba.interpreter._values import VBAErrorValue

from zcr_xl.excel.setup.selftest import samples

SECONDS = 125
CORRIDOR = [1e6, "1Y", "9Y", "5% * range(1% < SOFR < 4%)", "SOFR", "cancel", "1Y"]


def threads_at_work(excel):
    """Asked of the server itself, through the `Eval` that xlwings serves beside `CallUDF`."""
    server = excel.line.dispatch(excel.commands[-1])
    server._FlagAsMethod("Eval", "Str")
    names = "[thread.name for thread in __import__('threading').enumerate()]"
    return re.findall(r"\(_run\)|ThreadPoolExecutor", server.Str(server.Eval(names)))


def test_no_call_is_long_and_esc_ends_the_work(excel, tmp_path):
    trades = [[f"t{n}", *CORRIDOR[:3], f"{n}bp + {CORRIDOR[3]}", *CORRIDOR[4:]] for n in range(200)]
    sheets = samples.SHEETS | {"Trades": [samples.SHEETS["Trades"][0], *trades]}
    excel.open(samples.write_book(tmp_path / "long.xlsx", sheets))
    rates, vols = excel.range("A:B", "Rates"), excel.range("A:D", "Vols")
    curves = excel.function("ZcrCurves", "2026-03-17", "USD-SOFR", rates)
    model = excel.function("ZcrCalibrate", curves, vols, "normal")

    def escape_in_the_end():
        if excel.calls[-1].name == "poll" and time.monotonic() > started + SECONDS:
            at_work.extend(threads_at_work(excel))
            excel.press_escape()

    started, at_work, excel.on_reply = time.monotonic(), [], escape_in_the_end
    shown = excel.function("ZcrPrice", model, excel.range("A:H", "Trades"), "paths=10000000")
    assert (shown, excel.function("ZcrWhy")[:14]) == (VBAErrorValue(2015), "Stopped by Esc")
    longest = max(call.seconds for call in excel.calls)
    assert longest < 5
    assert len({status for status in excel.statuses if "% of paths" in str(status)}) > 3

    stopped = time.monotonic()
    assert at_work
    while threads_at_work(excel):
        assert time.monotonic() < stopped + 30
    print(
        f"\n{stopped - started:.0f} s of work took {len(excel.calls)} COM calls, the longest of "
        f"{longest:.2f} s. The work ended {time.monotonic() - stopped:.2f} s after Esc."
    )
