import pytest

from pfmoa_asktell import NotFoundError
from tests.support import bracket, wait_for


def ids(trials):
    return [trial.id for trial in trials]


def test_a_named_worker_gets_its_own_trials_back_first(study):
    study.ask(2, worker="a")
    study.ask(1, worker="b")
    study.ask(1)
    assert ids(study.ask(3, worker="a")) == [1, 2, 5]
    assert ids(study.ask(1)) == [6]


def test_an_expired_trial_goes_to_the_next_asker_and_its_late_result_counts(make):
    study = make(budget=2)
    study.ask(worker="lab")
    (slow,) = study.ask(worker="slow", lease=0.05)
    (again,) = wait_for(lambda: study.ask(2, worker="quick", lease=600))
    assert (again.id, again.params, again.worker) == (slow.id, slow.params, "quick")
    study.tell(slow.id, bracket(slow.params))
    study.tell(again.id, bracket(again.params))
    assert (study.status().state, study.status().complete) == ("waiting", 1)


def test_renew_extends_and_release_gives_back(study):
    first, second = study.ask(2, lease=600)
    study.tell(second.id, bracket(second.params))
    study.renew([1, 2])
    assert study.trials()[0].lease_ends > first.lease_ends
    with pytest.raises(NotFoundError, match="no trial 9"):
        study.release([1, 9])
    assert ids(study.ask()) == [3]
    study.release([1, 2])
    assert ids(study.ask(2)) == [1, 4]
