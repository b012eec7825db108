"""For PBS, LSF and SGE, the job script is all that is tested."""

import subprocess
from pathlib import Path

import pytest
from distributed import Security

import hydrodask
from hydrodask.config.cluster import load_cluster
from hydrodask.engine.cluster.connect import ClusterOptions
from hydrodask.engine.cluster.jobs import make_job
from tests import cases

DEPLOY = Path(__file__).parents[3] / "deploy"


@pytest.mark.parametrize(
    ("system", "lines"),
    [
        ("slurm", ["#SBATCH -t 02:00:00", "#SBATCH --cpus-per-task=16", "#SBATCH -A hydro"]),
        ("pbs", ["#PBS -l walltime=02:00:00", "ncpus=16", "#PBS -A hydro"]),
        ("lsf", ["#BSUB -W 02:00\n", "#BSUB -n 16", "#BSUB -M 32000", '#BSUB -P "hydro"']),
        ("sge", ["#$ -l h_rt=02:00:00", "#$ -pe smp 16", "#$ -P hydro"]),
    ],
)
def test_the_shipped_files_give_valid_scripts(tmp_path, system, lines):
    file = load_cluster(DEPLOY / f"{system}.toml").model_copy(update={"account": "hydro"})
    keys = Security(tls_ca_file="/k/ca", tls_worker_key="/k/key", tls_worker_cert="/k/cert")
    script = make_job(file, "tls://127.0.0.1:1", "job", keys, tmp_path).job_script()
    workers = ["--nthreads 1", "--nworkers 16", "--tls-key /k/key", "--protocol tls"]
    for line in [*lines, *workers, "--lifetime 6600s --lifetime-stagger 300s"]:
        assert line in script
    subprocess.run(["bash", "-n"], input=script, text=True, check=True)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("cores =", "core ="), "Did you mean 'cores'"),
        (("02:00:00", "02:00"), "'walltime' is wrong"),
        (("32 GB", "32"), "16 workers need at least '16 GB'"),
        (('"slurm"', '"condor"'), "'slurm', 'pbs', 'lsf' or 'sge'"),
    ],
)
def test_a_wrong_cluster_file_is_named_at_once(tmp_path, change, message):
    (tmp_path / "c.toml").write_text((DEPLOY / "slurm.toml").read_text().replace(*change))
    with pytest.raises(hydrodask.InputError, match=message):
        ClusterOptions(cluster=tmp_path / "c.toml")


def test_a_machine_with_no_queue_says_so(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    local = 'host = "127.0.0.1"\ndashboard_port = 0\nshared_folder = "keys"\n'
    (tmp_path / "c.toml").write_text(local + (DEPLOY / "pbs.toml").read_text())
    with pytest.raises(hydrodask.InputError, match="`qsub` is not on this machine"):
        hydrodask.run(cases.v_valley().write(tmp_path), cluster=tmp_path / "c.toml")
    assert not list((tmp_path / "keys").iterdir())
