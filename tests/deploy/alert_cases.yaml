# For `promtool test rules`. Each case has a namespace "bad" that must alert, and a namespace "good",
# as like it as can be, that must not. Samples are a minute apart. `firing` is all that fire.
# (Zeros are written 0+0x25, since 0x25 would be read as one hexadecimal number.)
- name: a service loses its last pod, or only one of two
  at: 20m
  series:
    up{job="hubplan", namespace="bad", component="planner", instance="a"}: 1x5 stale
    up{job="hubplan", namespace="bad", component="curves", instance="a"}: 1x5 0+0x20
    up{job="hubplan", namespace="good", component="planner", instance="a"}: 1x5 0+0x20
    up{job="hubplan", namespace="good", component="planner", instance="b"}: 1x25
  firing:
    - {alertname: HubplanServiceDown, namespace: bad, component: planner, severity: critical}
    - {alertname: HubplanServiceDown, namespace: bad, component: curves, severity: critical}

- name: nothing is scraped
  at: 20m
  scraped: false
  series:
    up{job="other"}: 1x25
  firing:
    - {alertname: HubplanNotScraped, job: hubplan, severity: warning}

- name: a tenth of calls fail, by the server's fault or the caller's
  at: 20m
  series:
    hubplan_calls_total{namespace="bad", service="gateway", code="OK"}: 0+90x25
    hubplan_calls_total{namespace="bad", service="gateway", code="UNAVAILABLE"}: 0+10x25
    hubplan_calls_total{namespace="good", service="gateway", code="OK"}: 0+89x25
    hubplan_calls_total{namespace="good", service="gateway", code="NOT_FOUND"}: 0+10x25
    hubplan_calls_total{namespace="good", service="gateway", code="INTERNAL"}: 0+1x25
  firing:
    - {alertname: HubplanCallsFailing, namespace: bad, severity: critical}

- name: one read in 20 is slow, or one in 200
  at: 25m
  series:
    hubplan_call_seconds_bucket{namespace="bad", service="gateway", method="GetStudy", le="0.5"}: 0+190x30
    hubplan_call_seconds_bucket{namespace="bad", service="gateway", method="GetStudy", le="2.0"}: 0+200x30
    hubplan_call_seconds_bucket{namespace="bad", service="gateway", method="GetStudy", le="+Inf"}: 0+200x30
    hubplan_call_seconds_bucket{namespace="good", service="gateway", method="GetStudy", le="0.5"}: 0+199x30
    hubplan_call_seconds_bucket{namespace="good", service="gateway", method="GetStudy", le="2.0"}: 0+200x30
    hubplan_call_seconds_bucket{namespace="good", service="gateway", method="GetStudy", le="+Inf"}: 0+200x30
  firing:
    - {alertname: HubplanReadsSlow, namespace: bad, severity: warning}

- name: the oldest study has waited over an hour, or two gateways report the same 40 minutes
  at: 20m
  series:
    hubplan_queue_oldest_seconds{namespace="bad", instance="a"}: 3600+60x25
    hubplan_queue_oldest_seconds{namespace="good", instance="a"}: 2400x25
    hubplan_queue_oldest_seconds{namespace="good", instance="b"}: 2400x25
  firing:
    - {alertname: HubplanQueueSlow, namespace: bad, severity: warning}

- name: studies wait beside idle planners, or behind a long solve, or solves fall between scrapes
  at: 20m
  series:
    hubplan_queue_depth{namespace="bad", state="running"}: 3x25
    hubplan_planner_slots_busy{namespace="bad"}: 0+0x25
    hubplan_solve_seconds_count{namespace="bad"}: 7x25
    hubplan_queue_depth{namespace="good", state="queued"}: 3x25
    hubplan_planner_slots_busy{namespace="good"}: 1x25
    hubplan_solve_seconds_count{namespace="good"}: 7x25
    hubplan_queue_depth{namespace="quick", state="queued"}: 3x25
    hubplan_planner_slots_busy{namespace="quick"}: 0+0x25
    hubplan_solve_seconds_count{namespace="quick"}: 7+1x25
    hubplan_queue_depth{namespace="empty", state="queued"}: 0+0x25
    hubplan_planner_slots_busy{namespace="empty"}: 0+0x25
  firing:
    - {alertname: HubplanQueueStalled, namespace: bad, severity: critical}

- name: studies are refused for a long time, or in one burst
  at: 20m
  series:
    hubplan_studies_refused_total{namespace="bad"}: 0+1x25
    hubplan_studies_refused_total{namespace="good"}: 0+0x17 500x7
  firing:
    - {alertname: HubplanStudiesRefused, namespace: bad, severity: warning}

- name: studies fail, for the first time or again, or did so long ago, or were infeasible
  at: 40m
  series:
    hubplan_studies_ended_total{namespace="bad", code="INTERNAL"}: _x35 1x10
    hubplan_studies_ended_total{namespace="bad", code="ABORTED"}: 1x35 2x10
    hubplan_studies_ended_total{namespace="good", code="INTERNAL"}: 1x45
    hubplan_studies_ended_total{namespace="good", code="FAILED_PRECONDITION"}: 0+1x45
  firing:
    - {alertname: HubplanStudiesFailing, namespace: bad, code: INTERNAL, severity: warning}
    - {alertname: HubplanStudiesFailing, namespace: bad, code: ABORTED, severity: warning}

- name: a solve runs out of memory, or did so long ago
  at: 20m
  series:
    hubplan_solves_total{namespace="bad", outcome="out_of_memory"}: 0+0x15 1x10
    hubplan_solves_total{namespace="good", outcome="out_of_memory"}: 1x25
    hubplan_solves_total{namespace="good", outcome="solved"}: 0+1x25
  firing:
    - {alertname: HubplanSolvesOutOfMemory, namespace: bad, severity: warning}

- name: a server restarts three times, or once
  at: 20m
  series:
    process_start_time_seconds{job="hubplan", namespace="bad", component="gateway"}: 1x5 2x5 3x5 4x5
    process_start_time_seconds{job="hubplan", namespace="good", component="gateway"}: 1x5 2x20
  firing:
    - {alertname: HubplanServerRestarting, namespace: bad, component: gateway, severity: warning}
