# For a Prometheus with no operator, as in Compose, make a rule file of what is under `spec`:
#   sed '1,/^spec:/d' alerts.yaml
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: hubplan
spec:
  groups:
    - name: hubplan
      rules:
        - alert: HubplanServiceDown
          # A pod that is gone has no `up` at all, so this asks what was there in the last day.
          expr: |
            group by (namespace, component) (max_over_time(up{job="hubplan"}[1d]))
            unless on (namespace, component) up{job="hubplan"} == 1
          for: 5m
          labels: {severity: critical}
          annotations:
            summary: "No replica of {{ $labels.component }} answers in {{ $labels.namespace }}."
            description: Look at its pods' events and last log lines.

        - alert: HubplanNotScraped
          expr: absent(up{job="hubplan"})
          for: 15m
          labels: {severity: warning}
          annotations:
            summary: Prometheus finds no Hubplan server.
            description: Until it does, no other alert can be trusted.

        - alert: HubplanCallsFailing
          expr: |
            sum by (namespace) (rate(hubplan_calls_total{
              service="gateway", code=~"INTERNAL|UNKNOWN|UNAVAILABLE|DATA_LOSS"}[5m]))
            / sum by (namespace) (rate(hubplan_calls_total{service="gateway"}[5m]))
            > 0.05
          for: 10m
          labels: {severity: critical}
          annotations:
            summary: "{{ $value | humanizePercentage }} of calls fail in {{ $labels.namespace }}."
            description: The callers are not at fault. Look at the database and the other services.

        - alert: HubplanReadsSlow
          expr: |
            histogram_quantile(0.99, sum by (namespace, le) (
              rate(hubplan_call_seconds_bucket{service="gateway", method="GetStudy"}[5m])))
            > 0.5
          for: 15m
          labels: {severity: warning}
          annotations:
            summary: "Reading a study can take over half a second in {{ $labels.namespace }}."
            description: Look at the database, and at the gateways' CPU.

        - alert: HubplanQueueSlow
          # Every gateway reports the whole database's queue, hence max.
          expr: max by (namespace) (hubplan_queue_oldest_seconds) > 3600
          for: 10m
          labels: {severity: warning}
          annotations:
            summary: "A study has been queued for over an hour in {{ $labels.namespace }}."
            description: Add planners, and raise HUBPLAN_CONCURRENT_STUDIES to match.

        - alert: HubplanQueueStalled
          expr: |
            max by (namespace) (hubplan_queue_depth) > 0
            and sum by (namespace) (max_over_time(hubplan_planner_slots_busy[10m])) == 0
            unless sum by (namespace) (increase(hubplan_solve_seconds_count[10m])) > 0
          for: 5m
          labels: {severity: critical}
          annotations:
            summary: "Studies wait while every planner is idle in {{ $labels.namespace }}."
            description: Look for "peer unavailable" in the gateways' logs, and at the certificates.

        - alert: HubplanStudiesRefused
          expr: sum by (namespace) (rate(hubplan_studies_refused_total[5m])) > 0
          for: 15m
          labels: {severity: warning}
          annotations:
            summary: "A tenant's queue stays full in {{ $labels.namespace }}."
            description: Add planners, or raise HUBPLAN_MAX_QUEUED_STUDIES.

        - alert: HubplanStudiesFailing
          # The second part sees a failure before a gateway's first scrape, which is no increase.
          expr: |
            sum by (namespace, code) (
              increase(hubplan_studies_ended_total{
                code=~"INTERNAL|UNKNOWN|UNAVAILABLE|ABORTED|DEADLINE_EXCEEDED"}[15m]) > 0
              or (
                hubplan_studies_ended_total{
                  code=~"INTERNAL|UNKNOWN|UNAVAILABLE|ABORTED|DEADLINE_EXCEEDED"} > 0
                unless last_over_time(hubplan_studies_ended_total[1h] offset 15m)))
          labels: {severity: warning}
          annotations:
            summary: "A study failed with {{ $labels.code }} in {{ $labels.namespace }}."
            description: The gateway's log gives its study_uid, which finds it in the other logs.

        - alert: HubplanSolvesOutOfMemory
          expr: |
            sum by (namespace) (increase(hubplan_solves_total{outcome="out_of_memory"}[15m])) > 0
          labels: {severity: warning}
          annotations:
            summary: "A solve ran out of memory in {{ $labels.namespace }}."
            description: Raise HUBPLAN_SOLVE_MEMORY_MB and the planner's memory together.

        - alert: HubplanServerRestarting
          expr: |
            max by (namespace, component) (changes(process_start_time_seconds{job="hubplan"}[30m]))
            > 2
          labels: {severity: warning}
          annotations:
            summary: "A replica of {{ $labels.component }} keeps restarting in {{ $labels.namespace }}."
            description: See whether it is killed for its memory, or fails its liveness probe.
