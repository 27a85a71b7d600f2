"""The 5-bus study in pandapower, from pandapower's own copy of the grid."""

import logging

import pandapower
from pandapower.networks import case5


def rundcopp_classifier():
    """Return f(x_mw, y_mw) by `rundcopp`, with generators 1 and 5 replaced by fixed plants."""
    logging.getLogger("pandapower").setLevel(logging.ERROR)
    net = case5()
    # PGLib rates the four branches that the original leaves unrated.
    net.line["max_i_ka"] = [rating / (230 * 3**0.5) for rating in (400, 426, 426, 426, 426, 240)]
    net.gen.loc[net.gen.max_p_mw.isin([40, 600]), "in_service"] = False
    plants = [pandapower.create_load(net, bus, 0, controllable=False) for bus in (0, 4)]

    def feasible(x_mw, y_mw):
        net.load.loc[plants, "p_mw"] = [-x_mw, -y_mw]
        try:
            pandapower.rundcopp(net)
        except pandapower.OPFNotConverged:
            return False
        return True

    return feasible
