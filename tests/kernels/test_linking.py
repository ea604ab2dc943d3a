import numpy as np
import pytest

from emdyn.kernels import jit, linking


@pytest.fixture
def kernels(tmp_path, monkeypatch):
    monkeypatch.setattr(jit, "_cache_folder", lambda file: tmp_path)

    @jit.kernel
    def total(x, is_negated):
        if len(x) == 0:
            raise ValueError("empty")
        return -x.sum() if is_negated else x.sum()

    @jit.kernel
    def both(x):
        return total(x, True), total(x, False)

    return total, both


def test_numba_still_has_the_private_parts_that_linking_needs():
    assert linking.IS_KNOWN


def test_a_callee_is_compiled_only_within_its_caller_until_python_calls_it(kernels):
    total, both = kernels
    assert both(np.arange(4.0)) == (-6, 6) and not total.signatures
    assert total(np.arange(3.0), True) == -3
    with pytest.raises(ValueError, match="empty"):
        both(np.empty(0))


def test_a_kernel_shares_no_code_with_others(kernels):
    """Or its rounding would depend on which of them was loaded first."""
    both = kernels[1]
    both(np.arange(4.0))
    assert "define linkonce_odr" not in both.inspect_llvm(both.signatures[0])
