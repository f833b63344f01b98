# A Ray cluster on AWS. Run `ray up cluster.yaml` from the root of the checkout. docs/clusters.md lists every step.
cluster_name: pbs
max_workers: 10
upscaling_speed: 10
idle_timeout_minutes: 3

provider:
  type: aws
  region: us-east-2
  cache_stopped_nodes: false # Terminate nodes, because the disks of stopped nodes are still billed.

auth:
  ssh_user: ubuntu

head_node_type: head
available_node_types:
  head:
    resources: { CPU: 0 } # The head only drives the sweep. It executes no runs.
    node_config:
      InstanceType: m6a.large
      ImageId: &ubuntu resolve:ssm:/aws/service/canonical/ubuntu/server/24.04/stable/current/amd64/hvm/ebs-gp3/ami-id
      BlockDeviceMappings: &disk
        - DeviceName: /dev/sda1
          Ebs: { VolumeSize: 30, VolumeType: gp3, DeleteOnTermination: true }
  worker:
    min_workers: 0
    max_workers: 10
    resources: { CPU: 16 }
    node_config:
      InstanceType: c6a.8xlarge # It has the AMD EPYC 7R13 that the dissertation used.
      CpuOptions: { CoreCount: 16, ThreadsPerCore: 1 } # A second thread on a core would slow down timed runs.
      InstanceMarketOptions: { MarketType: spot }
      ImageId: *ubuntu
      BlockDeviceMappings: *disk

file_mounts:
  ~/pbs/pbs: ./pbs
  ~/pbs/tasks: ./tasks
  ~/pbs/pyproject.toml: ./pyproject.toml
  ~/pbs/constraints.txt: ./constraints.txt
  ~/pbs/README.md: ./README.md
  ~/pbs/LICENSE: ./LICENSE
rsync_exclude: ["**/__pycache__"]

initialization_commands:
  - cloud-init status --wait || true
  # Retry, because Ubuntu's automatic updates may hold a lock that `apt-get update` does not wait for.
  - for try in $(seq 30); do sudo apt-get update && break; [ $try = 30 ] && exit 1; sleep 10; done
  - sudo DEBIAN_FRONTEND=noninteractive apt-get -o DPkg::Lock::Timeout=300 install -y python3-venv cloud-guest-utils tmux

# Every node has the same image and the same pinned packages, so the versions of Python and Ray match.
setup_commands:
  - python3 -m venv ~/venv
  - grep -q venv/bin ~/.bashrc || echo 'export PATH="$HOME/venv/bin:$PATH" RAY_USAGE_STATS_ENABLED=0' >> ~/.bashrc
  - cd ~/pbs && ~/venv/bin/pip install --quiet --constraint constraints.txt --editable ".[all,aws]"
  - ~/venv/bin/python -m pbs.search.warm_up
head_setup_commands:
  # Make the workers use the head's image. The head's role is not allowed to look an image up, and a newer image might
  # have another version of Python. Every `ray up` rewrites ray_bootstrap_config.yaml, so this command is in two lists:
  # --no-restart runs only head_setup_commands, and --restart-only runs only head_start_ray_commands.
  - &own_image >-
    image=$(ec2metadata --ami-id) && sed -i "s|resolve:ssm:[a-z0-9/.-]*|$image|g" ~/ray_bootstrap_config.yaml
worker_setup_commands: []

head_start_ray_commands:
  - *own_image
  - ~/venv/bin/ray stop
  - >-
    ulimit -n 65536; ~/venv/bin/ray start --head --port=6379 --include-dashboard=false --disable-usage-stats
    --autoscaling-config=~/ray_bootstrap_config.yaml

worker_start_ray_commands:
  - ~/venv/bin/ray stop
  - >-
    ulimit -n 65536; RAY_worker_niceness=0 OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 NUMBA_NUM_THREADS=1
    ~/venv/bin/ray start --address=$RAY_HEAD_IP:6379
