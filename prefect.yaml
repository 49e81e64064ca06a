# Deployments for your own Prefect server and work pool; docs/servers.md has the steps.
#
#   RIDGECAST_CONFIG=/srv/ridgecast/config.toml prefect deploy --all
#
# The workers need Ridgecast installed, and the config and its workspace on a disk that lasts.
# Set the zone and the forecast's cron to the config's `timezone` and `forecast.issue_time`.
name: ridgecast

# Nothing is pulled: the flows are imported from the installed package.
pull: []

definitions:
  shared: &shared
    concurrency_limit: 1
    parameters:
      config: "{{ $RIDGECAST_CONFIG }}"
    work_pool:
      name: ridgecast
  timezone: &timezone Asia/Tokyo

deployments:
  - <<: *shared
    name: ridgecast
    entrypoint: ridgecast.flows.daily.scheduled_ingest
    schedules:
      - {cron: "50 9 * * *", timezone: *timezone}

  - <<: *shared
    name: ridgecast
    entrypoint: ridgecast.flows.daily.scheduled_forecast
    schedules:
      - {cron: "0 10 * * *", timezone: *timezone}

  - <<: *shared
    name: ridgecast
    entrypoint: ridgecast.flows.daily.scheduled_retraining
    schedules:
      - {cron: "0 3 * * 0", timezone: *timezone}
