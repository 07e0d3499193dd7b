"""One country's suite, validation definition and checkpoint, run in memory."""

from collections.abc import Mapping
from threading import Lock
from typing import Any

import great_expectations as gx
import numpy as np
import pandas as pd
from great_expectations.data_context.types.base import (
    DataContextConfig,
    InMemoryStoreBackendDefaults,
    ProgressBarsConfig,
)
from numpy.typing import NDArray

from cohortflow.expectations.check import Check
from cohortflow.expectations.gx.cell_expectation import as_expectation, subject

# Great Expectations keeps its current context and its register of expectations in globals.
GX_LOCK = Lock()


def new_context() -> Any:
    """A context that touches no file, sends nothing and prints nothing. Call it holding `GX_LOCK`."""
    config = DataContextConfig(
        store_backend_defaults=InMemoryStoreBackendDefaults(),
        analytics_enabled=False,
        progress_bars=ProgressBarsConfig(globally=False),
    )
    return gx.get_context(project_config=config, mode="ephemeral")


def run_checkpoint(country: str, measures: Mapping[tuple[Check, str], NDArray[np.float64]]) -> dict[str, Any]:
    """The suite's validation result as JSON values, given the measures of each check and dataset."""
    subjects = [subject(check.name, dataset) for check, dataset in measures]
    codes = np.repeat(np.arange(len(subjects)), [values.size for values in measures.values()])
    batch = pd.DataFrame(
        {
            "subject": pd.Categorical.from_codes(codes, pd.Index(subjects)),
            "measure": np.concatenate([np.empty(0), *measures.values()]),
        }
    )
    with GX_LOCK:
        context = new_context()
        asset = context.data_sources.add_pandas("cohortflow").add_dataframe_asset("measured_cells")
        expectations = [as_expectation(check, dataset) for check, dataset in measures]
        definition = gx.ValidationDefinition(
            name="data_in_force",
            data=asset.add_batch_definition_whole_dataframe("one_country"),
            suite=context.suites.add(gx.ExpectationSuite("demographic_checks", expectations=expectations)),
        )
        checkpoint = gx.Checkpoint(
            name="before_publishing", validation_definitions=[context.validation_definitions.add(definition)]
        )
        outcome = context.checkpoints.add(checkpoint).run({"dataframe": batch}, run_id=gx.RunIdentifier(country))
    (result,) = outcome.run_results.values()
    return dict(result.to_json_dict())
