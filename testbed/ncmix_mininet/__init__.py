"""An ncmix network in Mininet: a host for each node, and a limited link for each link.

    with Testbed("butterfly.ini", rate="10mbit") as testbed:
        testbed.wait()
        print(testbed.net["r1"].cmd("ip -brief address"))
        print(measure(testbed, seconds=5))
"""
from .programs import TestbedError
from .testbed import Testbed
from .traffic import measure

__all__ = ["Testbed", "TestbedError", "measure"]
