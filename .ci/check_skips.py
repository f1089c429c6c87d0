"""Fail if pytest's JUnit reports hold a skipped test, other than those left to .ci/tempo2."""

import sys
from xml.etree import ElementTree

unexcused = [
    f"{case.get('classname')}::{case.get('name')}: {skip.get('message')}"
    for report in sys.argv[1:]
    for case in ElementTree.parse(report).iter("testcase")
    for skip in case.iter("skipped")
    if skip.get("type") != "pytest.xfail" and "libstempo" not in skip.get("message", "")
]
if unexcused:
    sys.exit("\n".join(["These tests must run in CI:", *unexcused]))
