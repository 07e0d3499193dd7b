"""Who publishes the data, on what terms, and which credentials they ask for."""

from dataclasses import dataclass
from datetime import date


@dataclass(frozen=True)
class Provider:
    """A publisher of tables."""

    name: str
    licence: str
    citation: str  # the credit that the licence requires, less the date of retrieval
    # Ways to log in, the preferred one first. Each names the environment variables that it needs.
    credentials: tuple[tuple[str, ...], ...] = ()
    registration: str | None = None  # where to get an account

    def cite(self, retrieved: date) -> str:
        """The credit for data retrieved on a day."""
        return f"{self.citation} Retrieved {retrieved.isoformat()}."

    @property
    def credential_names(self) -> str:
        """The variables to set, as words in a message."""
        return ", or ".join(" and ".join(variables) for variables in self.credentials)


PROVIDERS = {
    "hmd": Provider(
        name="Human Mortality Database",
        licence="CC BY 4.0 (HMD's input data keep their owners' licences)",
        citation=(
            "Human Mortality Database. Max Planck Institute for Demographic Research, University of California, "
            "Berkeley, and French Institute for Demographic Studies (INED). www.mortality.org."
        ),
        credentials=(("HMD_USERNAME", "HMD_PASSWORD"),),
        registration="https://www.mortality.org/Account/UserAgreement",
    ),
    "hfd": Provider(
        name="Human Fertility Database",
        licence="CC BY 4.0 (HFD's input data keep their owners' licences)",
        citation=(
            "Human Fertility Database. Max Planck Institute for Demographic Research and Vienna Institute of "
            "Demography. www.humanfertility.org."
        ),
        credentials=(("HFD_USERNAME", "HFD_PASSWORD"),),
        registration="https://www.humanfertility.org/Account/UserAgreement",
    ),
    "dst": Provider(
        name="Statistics Denmark",
        licence="Free reuse with a source reference, equivalent to CC BY 4.0",
        citation="Statistics Denmark, StatBank. www.statbank.dk.",
    ),
    "destatis": Provider(
        name="Destatis",
        licence="Datenlizenz Deutschland, Namensnennung 2.0 (dl-de/by-2-0)",
        citation="Statistisches Bundesamt (Destatis), GENESIS-Online, dl-de/by-2-0; own calculations.",
        credentials=(("DESTATIS_TOKEN",), ("DESTATIS_USERNAME", "DESTATIS_PASSWORD")),
        registration="https://genesis.destatis.de",
    ),
    "user": Provider(
        name="Own data",
        licence="Not stated",
        citation="Data supplied by the user.",
    ),
}
