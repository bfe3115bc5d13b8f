apiVersion: 1
providers:
  - name: Hubplan
    type: file
    options:
      path: /etc/hubplan/dashboards
