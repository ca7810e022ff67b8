# Run with: promtool test rules alerts_test.yml
# Each test has series that must alert and series that must not.
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: a replica is down, but not for one missed scrape
    interval: 1m
    input_series:
      - {series: 'up{job="scimgate",instance="a"}', values: 1 0x9}
      - {series: 'up{job="scimgate",instance="b"}', values: 1x4 0 1x4}
      - {series: 'up{job="other",instance="c"}', values: 0x10}
    promql_expr_test:
      - expr: count by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 5m
        exp_samples: [{labels: '{alertname="ScimgateDown",instance="a"}', value: 1}]

  - name: nothing is scraped
    interval: 1m
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 5m
        exp_samples: [{labels: '{alertname="ScimgateDown"}', value: 1}]

  - name: a tenant with no server is worse than one with a spare
    interval: 1m
    input_series:
      - {series: 'scimgate_breaker_state{tenant="out",server="dc1"}', values: 2x20}
      - {series: 'scimgate_breaker_state{tenant="out",server="dc2"}', values: 1x20}
      - {series: 'scimgate_breaker_state{tenant="spare",server="dc1"}', values: 2x20}
      - {series: 'scimgate_breaker_state{tenant="spare",server="dc2"}', values: 0x20}
    alert_rule_test:
      - alertname: ScimgateTenantUnavailable
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: critical, tenant: out}
            exp_annotations:
              summary: No server of out is usable
              description: Requests get 503. Run scimgate check. The alert ends with the first request that succeeds.
      - alertname: ScimgateServerFailing
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: warning, tenant: spare, server: dc1}
            exp_annotations:
              summary: spare is doing without dc1
              description: Another server has taken over. Run scimgate check.

  - name: a single refusal alerts, even a series' first, and ends after an hour
    interval: 1m
    input_series:
      - {series: 'scimgate_backend_requests_total{tenant="first",outcome="login_refused"}', values: _x70 1x90}
      - {series: 'scimgate_backend_requests_total{tenant="again",outcome="login_refused"}', values: 1x69 2x90}
      - {series: 'scimgate_backend_requests_total{tenant="past",outcome="login_refused"}', values: 4x160}
      - {series: 'scimgate_backend_requests_total{tenant="first",outcome="denied"}', values: _x70 1x90}
      - {series: 'scimgate_backend_requests_total{tenant="again",outcome="misconfigured"}', values: 1x69 2x90}
      - {series: 'scimgate_backend_requests_total{tenant="usual",outcome="duplicate"}', values: 0+1x160}
      - {series: 'scimgate_rate_limited_total{tenant="first",limit="brake"}', values: 0x69 1x90}
      - {series: 'scimgate_rate_limited_total{tenant="usual",limit="brake"}', values: 0x160}
    promql_expr_test:
      - expr: count by (alertname, tenant) (ALERTS{alertstate="firing",tenant!=""})
        eval_time: 72m
        exp_samples:
          - {labels: '{alertname="ScimgateLoginRefused",tenant="first"}', value: 1}
          - {labels: '{alertname="ScimgateLoginRefused",tenant="again"}', value: 1}
          - {labels: '{alertname="ScimgateOperationsRefused",tenant="first"}', value: 1}
          - {labels: '{alertname="ScimgateOperationsRefused",tenant="again"}', value: 1}
          - {labels: '{alertname="ScimgateBrakeEngaged",tenant="first"}', value: 1}
      - {expr: 'ALERTS{tenant!=""}', eval_time: 135m, exp_samples: []}

  - name: errors and slowness count by share; clients' mistakes and Bulk do not
    interval: 1m
    input_series:
      - {series: 'scimgate_requests_total{tenant="failing",status="200"}', values: 0+90x30}
      - {series: 'scimgate_requests_total{tenant="failing",status="503"}', values: 0+10x30}
      - {series: 'scimgate_requests_total{tenant="fine",status="404"}', values: 0+99x30}
      - {series: 'scimgate_requests_total{tenant="fine",status="500"}', values: 0+1x30}
      - {series: 'scimgate_request_duration_seconds_bucket{tenant="slow",operation="get",le="2.5"}', values: 0+90x30}
      - {series: 'scimgate_request_duration_seconds_bucket{tenant="slow",operation="get",le="5"}', values: 0+100x30}
      - {series: 'scimgate_request_duration_seconds_bucket{tenant="slow",operation="get",le="+Inf"}', values: 0+100x30}
      - {series: 'scimgate_request_duration_seconds_bucket{tenant="fine",operation="bulk",le="30"}', values: 0+9x30}
      - {series: 'scimgate_request_duration_seconds_bucket{tenant="fine",operation="bulk",le="+Inf"}', values: 0+9x30}
    promql_expr_test:
      - expr: count by (alertname, tenant) (ALERTS{alertstate="firing",tenant!=""})
        eval_time: 20m
        exp_samples:
          - {labels: '{alertname="ScimgateErrors",tenant="failing"}', value: 1}
          - {labels: '{alertname="ScimgateSlow",tenant="slow"}', value: 1}

  - name: limits, Redis and reloads alert only if the trouble lasts
    interval: 1m
    input_series:
      - {series: 'up{job="scimgate"}', values: 1x40}
      - {series: 'scimgate_rate_limited_total{instance="lasting",limit="writes"}', values: 0+1x40}
      - {series: 'scimgate_rate_limited_total{instance="lasting",limit="sign_in"}', values: 0+1x40}
      - {series: 'scimgate_shared_limiter_fallbacks_total{instance="lasting"}', values: 0+1x40}
      - {series: 'scimgate_config_last_reload_successful{instance="lasting"}', values: 0x40}
      - {series: 'scimgate_rate_limited_total{instance="brief",limit="tenant"}', values: 0x32 500x7}
      - {series: 'scimgate_rate_limited_total{instance="brief",limit="sign_in"}', values: 0x32 500x7}
      - {series: 'scimgate_shared_limiter_fallbacks_total{instance="brief"}', values: 0x32 3x7}
      - {series: 'scimgate_config_last_reload_successful{instance="brief"}', values: 1x33 0x6}
    promql_expr_test:
      - expr: count by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 35m
        exp_samples:
          - {labels: '{alertname="ScimgateRateLimited",instance="lasting"}', value: 1}
          - {labels: '{alertname="ScimgateSignInsThrottled",instance="lasting"}', value: 1}
          - {labels: '{alertname="ScimgateRedisUnavailable",instance="lasting"}', value: 1}
          - {labels: '{alertname="ScimgateReloadFailed",instance="lasting"}', value: 1}
