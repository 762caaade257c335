"""Prometheus metrics: calls, and the progress of each study."""

from collections.abc import Iterator

from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from pfmoa_asktell.errors import PfmoaError
from pfmoa_asktell.trial import StudyState, TrialState
from pfmoa_server.service import Service
from pfmoa_server.studies import Studies


def registry_for(service: Service) -> CollectorRegistry:
    registry = CollectorRegistry()
    calls = Counter("pfmoa_calls", "Calls answered", ["method", "outcome"], registry=registry)
    buckets = (0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10)
    times = Histogram("pfmoa_call_seconds", "Time to answer", ["method"], buckets=buckets, registry=registry)

    def observe(method: str, outcome: str, seconds: float) -> None:
        calls.labels(method, outcome).inc()
        times.labels(method).observe(seconds)

    service.observers.append(observe)
    ProcessCollector(registry=registry)
    registry.register(_StudyCollector(service.studies))
    return registry


class _StudyCollector(Collector):
    def __init__(self, studies: Studies) -> None:
        self._studies = studies

    def collect(self) -> Iterator[Metric]:
        trials = GaugeMetricFamily("pfmoa_trials", "Trials by state", labels=["study", "state"])
        budget = GaugeMetricFamily("pfmoa_budget", "Evaluations allowed", labels=["study"])
        states = GaugeMetricFamily("pfmoa_study_state", "1 for the study's state", labels=["study", "state"])
        unreadable = 0
        for name in self._studies.names():
            try:
                status = self._studies.status(name)
            except PfmoaError:
                unreadable += 1
                continue
            budget.add_metric([name], status.budget)
            for trial_state in TrialState:
                trials.add_metric([name, trial_state], getattr(status, trial_state))
            for state in StudyState:
                states.add_metric([name, state], status.state == state)
        yield from (trials, budget, states)
        yield GaugeMetricFamily("pfmoa_open_studies", "Studies in memory", self._studies.open_count)
        yield GaugeMetricFamily("pfmoa_unreadable_studies", "Damaged, foreign or newer files", unreadable)
