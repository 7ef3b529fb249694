"""Run a reform under openfisca-france and policyengine-uk, each in an environment of its own.

    python scripts/run_country_packages.py FOLDER [PACKAGE ...]

The environments are made in FOLDER, or used again. Each run compares static results with the
package used in its ordinary way, one household at a time, and the budgets with the package at
the chosen earnings. The households are made up. It takes about half an hour.
"""

import os
import subprocess
import sys
import time
import venv
from importlib import metadata
from pathlib import Path

HOUSEHOLDS, COMPARED = 100, 6
# Single precision, on incomes of up to a few hundred thousand.
STATIC_LIMIT = 0.1
SUPPLY = {"compensated_elasticity": 0.25, "participation_elasticity": 0.2}


def made_up_persons():
    from build_openfisca_data import made_up_persons

    persons = made_up_persons(HOUSEHOLDS, seed=1).drop(columns="capital_returns")
    return persons.assign(rent=6000 * (persons["household_id"] % 2))


def france():
    """The 11% rate of income tax rises to 14%."""
    from openfisca_core.simulations import SimulationBuilder
    from openfisca_france import CountryTaxBenefitSystem

    year, persons = 2023, made_up_persons()
    table = persons[["household_id", "age"]].assign(
        date_naissance=[f"{year - age}-01-01" for age in persons["age"]],
        salaire_de_base=persons["salary"],
        loyer=persons["rent"],
        statut_occupation_logement=persons["rent"].map({0: "proprietaire", 6000: "locataire_vide"}),
    )
    system = CountryTaxBenefitSystem()
    scale = system.parameters.impot_revenu.bareme_ir_depuis_1945.bareme
    scale.brackets[1].rate.update(period=f"year:{year}:1", value=0.14)

    def own_net_income(members):
        def yearly(value):
            return {str(each): value for each in range(year - 2, year + 1)}

        adults = [str(row) for row in members.index[members["age"] >= 18]]
        children = [str(row) for row in members.index[members["age"] < 18]]
        home = {"personne_de_reference": adults[:1], "conjoint": adults[1:], "enfants": children}
        for name in ("loyer", "statut_occupation_logement"):
            home[name] = yearly(members[name].tolist()[0])
        situation = {
            "individus": {
                str(person.Index): {
                    "age": yearly(person.age),
                    "date_naissance": {"ETERNITY": person.date_naissance},
                    "salaire_de_base": yearly(person.salaire_de_base),
                }
                for person in members.itertuples()
            },
            "familles": {"one": {"parents": adults, "enfants": children}},
            "foyers_fiscaux": {"one": {"declarants": adults, "personnes_a_charge": children}},
            "menages": {"one": home},
        }
        simulation = SimulationBuilder().build_from_entities(system, situation)
        return simulation.calculate("revenu_disponible", str(year))[0]

    names = {"earnings": "salaire_de_base", "net_income": "revenu_disponible"}
    names |= {"year": year, "labor_cost": "salaire_super_brut"}
    return table, names, {"impot_revenu.bareme_ir_depuis_1945.bareme[1].rate": 0.14}, own_net_income


def united_kingdom():
    """Universal Credit is withdrawn at 45% and not 55%."""
    from policyengine_uk import Simulation

    year, persons, taper = (
        2025,
        made_up_persons(),
        "gov.dwp.universal_credit.means_test.reduction_rate",
    )
    table = persons[["household_id", "age", "rent"]].assign(
        employment_income=persons["salary"],
        tenure_type=persons["rent"].map({0: "OWNED_OUTRIGHT", 6000: "RENT_FROM_COUNCIL"}),
    )
    compared = table[table["household_id"] <= COMPARED]
    groups = {str(h): [*map(str, rows.index)] for h, rows in compared.groupby("household_id")}
    situation = {
        "people": {
            str(p.Index): {"age": {year: p.age}, "employment_income": {year: p.employment_income}}
            for p in compared.itertuples()
        },
        "benunits": {key: {"members": members} for key, members in groups.items()},
        "households": {
            key: {"members": members}
            | {n: {year: table[n].tolist()[int(members[0])]} for n in ("rent", "tenure_type")}
            for key, members in groups.items()
        },
    }
    # A simulation with a reform takes ten seconds to make, so one holds all that are compared.
    simulation = Simulation(situation=situation, reform={taper: {str(year): 0.45}})
    own = simulation.calculate("household_net_income", year)
    names = {"earnings": "employment_income", "net_income": "household_net_income"}
    names |= {"year": year, "labor_cost": "employer_cost"}
    return table, names, {taper: 0.45}, lambda members: own[members["household_id"].iloc[0] - 1]


COUNTRIES = {"openfisca-france": france, "policyengine-uk": united_kingdom}


def run_here(package: str) -> bool:
    import taxwright

    table, names, change, own_net_income = COUNTRIES[package]()
    scenario = {"model": "reform", "households": table, "new": change, "supply": SUPPLY}
    started = time.process_time()
    result = taxwright.run({**scenario, "calculator": {"package": package, **names}})
    seconds, summary = time.process_time() - started, result.summary
    static = result.tables["households"].set_index("id")["net_income_static"]
    gap = max(
        abs(static[str(h)] - own_net_income(table[table["household_id"] == h]))
        for h in range(1, COMPARED + 1)
    )
    print(f"{package} {metadata.version(package)}: {COUNTRIES[package].__doc__}")
    print(f"  largest gap from its own static net income, in {COMPARED} households: {gap:.3f}")
    print(f"  budget_error: {summary['checks']['budget_error']:.2f}")
    print(f"  budgets refined: {summary['calculator']['budgets_refined']}")
    print(f"  evaluations an earner and law: {summary['calculator']['evaluations']:.0f}")
    print(f"  processor time for {HOUSEHOLDS} households: {seconds:.0f} s")
    for name in ("revenue_static", "revenue_change", "ev"):
        print(f"  mean {name}: {summary['mean'][name]:.1f}")
    print(*(f"  {line}" for line in [*summary["findings"], *summary["warnings"]]), sep="\n")
    return gap <= STATIC_LIMIT


def run_in_own_environment(folder: Path, package: str) -> bool:
    python = folder / package / ("Scripts" if os.name == "nt" else "bin") / "python"
    if not python.parent.exists():
        venv.create(folder / package, with_pip=True)
    clean = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    clean["TAXWRIGHT_CACHE_MB"] = "0"
    install = [python, "-m", "pip", "install", "--quiet", package, Path(__file__).parents[1]]
    subprocess.run(install, check=True, env=clean)
    return subprocess.run([python, __file__, "--here", package], env=clean).returncode == 0


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    if sys.argv[1] == "--here":
        sys.exit(not run_here(sys.argv[2]))
    passed = [run_in_own_environment(Path(sys.argv[1]), name) for name in sys.argv[2:] or COUNTRIES]
    sys.exit(not all(passed))
