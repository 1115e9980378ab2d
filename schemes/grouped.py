"""One uncached block per group of users: the paper's corner points, and its rho_3."""

from dataclasses import replace

from ..algebra.arrays import zeros
from ..instances.errors import InputError
from ..instances.parameters import Parameters
from .baseline import uncached
from .blocks import Blocks, caches_lacking, explain_placement, serve
from .plan import Construction, Plan, ceiling


def memory_for_disjoint_blocks(instance: Parameters) -> int:
    """Return the least M at which all K users can lack different symbols."""
    return ceiling(instance.F * (instance.K - 1), instance.K)


def grouped(instance: Parameters) -> Plan:
    """Each group of users lacks its own block; add the groups' messages."""
    if instance.n == 0:
        return replace(uncached(instance), name="grouped")
    blocks = Blocks("B", 0, min(instance.F // instance.n, instance.K), instance.n)

    def build() -> Construction:
        caches = caches_lacking(instance, blocks)
        return Construction(
            caches,
            serve(instance, caches, blocks, instance.L, zeros(0, instance.F)),
            explain_placement(instance, blocks) + blocks.explain_service(instance.K, instance.L),
        )

    return Plan("grouped", blocks.load(instance.K, instance.L), build)


def rho3(instance: Parameters) -> Plan:
    """Theorem 1 for large caches: each user lacks its own block."""
    least = memory_for_disjoint_blocks(instance)
    if least > instance.M:
        raise InputError(
            f"rho3 needs {instance.K} disjoint uncached blocks, so M >= {least}; "
            f"at M = {instance.M} use rho1, rho2 or paper"
        )
    return replace(grouped(instance), name="rho3")
