"""A standard circuit of 16 devices, with what a perfect meter shows on it."""

from railbench.investigation.case import Case
from railbench.investigation.catalogue import load_catalogue
from railbench.investigation.findings import investigate
from railbench.investigation.layout import QUANTITIES
from railbench.investigation.model import INTACT, Chain, Defect, typical_part
from railbench.investigation.readings import Reading, Spot
from railbench.investigation.standards import standard_circuits

LIMITER, SEND_CABLE, RAILS, RECEIVE_BOX, RECEIVE_CABLE, ARRESTER, RELAY = 3, 6, 9, 11, 12, 14, 15
SOURCE_V = 24


def standard_case(name="6"):
    return Case(1, 0, standard_circuits()[name].heading(load_catalogue()), ())


LAYOUT = standard_case().layout


def volts(point, *test):
    return Spot(point, "voltage", *test)


def amps(point, *test):
    return Spot(point, "current", *test)


def shorted(device, ohm=0.002):
    return Defect(device, siemens=1 / ohm)


def opened(device, ohm=1e5):
    return Defect(device, ohm=ohm)


def read(spot, defect=INTACT):
    chain = Chain([typical_part(device) for device in LAYOUT.devices], defect)
    exact = chain.magnitudes(spot.action, spot.at)[spot.point, QUANTITIES.index(spot.quantity)]
    return Reading(spot, round(SOURCE_V * float(exact), 3), 0.001)


HEALTHY = {
    spot: read(spot).value for point in LAYOUT.points for spot in (volts(point), amps(point))
}


def at_ratio(spot, ratio):
    return Reading(spot, HEALTHY[spot.as_it_is] * ratio, 0.001)


def found(defect, *spots, healthy=HEALTHY):
    return investigate(LAYOUT, healthy, [read(spot, defect) for spot in spots])
