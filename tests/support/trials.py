"""Small experiments, and workers that cost no process."""

from lightcanopy.experiments import running

SEEDLINGS = """
species = "clover"
until = 2
frames = 1
parameters.dt = 0.25
"""
TWO_SKIES = f"""
replicates = 2
{SEEDLINGS}
[treatments.sun]
[treatments.shade]
par = 150
"""


def written(folder, text, name="trial.toml"):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / name).write_text(text, "utf-8")
    return folder / name


def files_of(folder):
    found = (file for file in folder.rglob("*") if file.is_file() and file.name != ".lock")
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in found}


def work_in_this_process(monkeypatch):
    """Gives a list that gets the settings of each run that is made."""
    made = []

    def unordered(self, function, orders, tick):
        for index, order in enumerate(orders):
            made.append(order.settings)
            yield index, function(order)

    monkeypatch.setattr(running.LocalWorkers, "unordered", unordered)
    return made
