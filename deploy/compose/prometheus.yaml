global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - /tmp/alerts.yaml

scrape_configs:
  - job_name: hubplan
    # A service's name resolves to each of its replicas.
    dns_sd_configs:
      - names: [gateway, curves, catalog, planner, finance]
        type: A
        port: 9090
    # The same labels as in Kubernetes.
    relabel_configs:
      - {target_label: component, source_labels: [__meta_dns_name]}
      - {target_label: namespace, replacement: compose}
