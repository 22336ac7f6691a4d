"""Trials at the end of their budget."""

from missions import make_mission

from abs_mpc_ros.synthesis.advice.trials import Trials
from abs_mpc_ros.synthesis.progress import Effort
from abs_mpc_ros.synthesis.search.candidate import Limits


def test_a_trial_is_left_out_if_building_its_mission_uses_up_the_effort():
    mission, changes, limits = make_mission(), {"inputs.u.epsilon": 0}, Limits(1e10, 1e10)
    assert Trials(mission, 0.0, Effort(), limits).run(changes, 1.0).enough
    assert Trials(mission, 0.0, Effort(work=1), limits).run(changes, 1.0) is None
