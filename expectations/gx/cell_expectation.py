"""Checks as Great Expectations expectations.

A country's batch has a row for each measured cell: `subject`, the check and dataset, and `measure`. One narrow batch
and one metric an expectation cost a fraction of what a batch a dataset and the built-in column expectations do.
"""

from functools import cache
from typing import Any, ClassVar

import numpy as np
from great_expectations.core.metric_domain_types import MetricDomainTypes
from great_expectations.execution_engine.pandas_execution_engine import PandasExecutionEngine
from great_expectations.expectations.expectation import BatchExpectation
from great_expectations.expectations.metadata_types import FailureSeverity
from great_expectations.expectations.metrics.metric_provider import metric_value
from great_expectations.expectations.metrics.table_metric_provider import TableMetricProvider
from great_expectations.render.components import (
    LegacyDiagnosticRendererType,
    RenderedStringTemplateContent,
    RenderedTableContent,
)
from great_expectations.render.renderer.renderer import renderer

from cohortflow.expectations.check import Check

_METRIC = "table.measures_by_subject"


def subject(expectation: str, dataset: str) -> str:
    """What marks the rows of the batch that an expectation judges."""
    return f"{expectation} {dataset}"


class TableMeasuresBySubject(TableMetricProvider):
    """The batch's measures as an array for each subject, computed once for the whole suite."""

    metric_name = _METRIC

    @metric_value(engine=PandasExecutionEngine)
    def _pandas(cls, execution_engine: PandasExecutionEngine, metric_domain_kwargs: dict[str, Any], **_: Any) -> Any:
        batch = execution_engine.get_compute_domain(metric_domain_kwargs, MetricDomainTypes.TABLE)[0]
        return {name: rows.to_numpy() for name, rows in batch.groupby("subject", observed=True)["measure"]}


class ExpectMeasuredCellsToBeBetween(BatchExpectation):
    """Expect the measure of each cell of a dataset to be within bounds. Each check is a subclass of its own name."""

    dataset: str
    min_value: float | None = None
    max_value: float | None = None

    metric_dependencies: ClassVar[tuple[str, ...]] = (_METRIC,)
    success_keys: ClassVar[tuple[str, ...]] = ("dataset", "min_value", "max_value")

    def _validate(
        self,
        metrics: dict[str, Any],
        runtime_configuration: dict[str, Any] | None = None,
        execution_engine: Any = None,
    ) -> dict[str, Any]:
        measures = metrics[_METRIC][subject(self.expectation_type, self.dataset)]
        low = -np.inf if self.min_value is None else self.min_value
        high = np.inf if self.max_value is None else self.max_value
        outside = np.flatnonzero((measures < low) | (measures > high))
        least, most = f"{measures.min():.4g}", f"{measures.max():.4g}"
        return {
            "success": outside.size == 0,
            "result": {
                "observed_value": least if least == most else f"{least} to {most}",
                "element_count": measures.size,
                "unexpected_count": outside.size,
                "unexpected_percent": 100 * outside.size / measures.size,
                "unexpected_index_list": outside.tolist(),
            },
        }

    @classmethod
    @renderer(renderer_type=LegacyDiagnosticRendererType.UNEXPECTED_STATEMENT)
    def _diagnostic_unexpected_statement_renderer(cls, result: Any = None, **_: Any) -> list[Any]:  # type: ignore[override]
        details = result.result["details"]
        lines = [_text(details["threshold"], "threshold"), _text(details["reason"], "reason")]
        return lines if result.success else [*lines, _text(details["detail"], "detail")]

    @classmethod
    @renderer(renderer_type=LegacyDiagnosticRendererType.UNEXPECTED_TABLE)
    def _diagnostic_unexpected_table_renderer(cls, result: Any = None, **_: Any) -> list[Any]:  # type: ignore[override]
        rows = [[_text(cell) for cell in row] for row in result.result["details"]["cells"]]
        return [RenderedTableContent(table=rows, header_row=["Table", "Cell", "Finding"])] if rows else []


def _text(text: str, style: str = "text") -> RenderedStringTemplateContent:
    """Text as a parameter, which Great Expectations escapes; a template it would take for HTML."""
    return RenderedStringTemplateContent(
        string_template={"template": "$text", "params": {"text": text}, "tag": "div", "styling": {"classes": [style]}}
    )


@cache
def expectation_class(name: str) -> type[ExpectMeasuredCellsToBeBetween]:
    """The check's own class. Defining it registers it, with its renderers, under the check's name."""
    return type(name.title().replace("_", ""), (ExpectMeasuredCellsToBeBetween,), {"__module__": __name__})


def as_expectation(check: Check, dataset: str) -> ExpectMeasuredCellsToBeBetween:
    """The check on one dataset, for a suite."""
    return expectation_class(check.name)(
        dataset=dataset,
        min_value=check.low,
        max_value=check.high,
        severity=FailureSeverity.CRITICAL if check.severity == "blocking" else FailureSeverity.WARNING,
        description=f"{dataset}: {check.name.replace('_', ' ')}",
    )
