from monitor.features.inputs import Inputs


def test_a_percentile_rests_on_the_last_eight_hours():
    inputs = Inputs(["d2_power-p10", "d2_power-p50", "newness"])
    assert inputs.compare([7.0]) == [0, 0, 1]
    for epoch in range(2000):
        inputs.remember([float(epoch)])
    low, middle, newness = inputs.compare([2000.0])
    assert (low, middle) == (0.9 * 960, 0.5 * 960)
    assert newness < 1e-9
