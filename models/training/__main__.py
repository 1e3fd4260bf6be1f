"""`python -m models.training`: retrain the shipped models."""

from pathlib import Path

import click
import numpy as np
import torch

from models.network import ASSETS
from models.training.apnea import train_apnea, validate_apnea
from models.training.precursor import train_precursor
from models.training.rr import train_rr

# In order: the later ones learn from what the RR correction gives them.
STEPS = ("rr", "precursor", "apnea", "validate-apnea")


@click.command()
@click.argument("steps", nargs=-1, type=click.Choice(STEPS))
@click.option(
    "--data",
    envvar="HEARTGATE_DATA",
    show_envvar=True,
    required=True,
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="The folder of public recordings.",
)
@click.option("--assets", default=ASSETS, type=click.Path(path_type=Path), help="Where the models go.")
@click.option("--seed", default=1, show_default=True)
def main(steps: tuple[str, ...], data: Path, assets: Path, seed: int) -> None:
    """Run the given STEPS, or all of them."""
    torch.set_num_threads(1)  # sums in a fixed order, so that a seed gives one result
    assets.mkdir(parents=True, exist_ok=True)
    for step in (step for step in STEPS if step in steps or not steps):
        click.echo(f"{step} ...")
        torch.manual_seed(seed)
        rng = np.random.default_rng(seed)
        try:
            if step == "rr":
                train_rr(data, assets, rng)
            elif step == "precursor":
                train_precursor(data, assets)
            elif step == "apnea":
                train_apnea(data, assets, rng)
            else:
                for line in validate_apnea(data, assets, rng):
                    click.echo(line)
        except FileNotFoundError as error:
            raise click.ClickException(f"{error}; docs/models.md lists what training needs") from error


if __name__ == "__main__":
    main()
