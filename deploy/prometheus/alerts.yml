# Alerts for gateways that are scraped as the job "scimgate".
groups:
  - name: scimgate
    rules:
      - alert: ScimgateDown
        expr: up{job="scimgate"} == 0 or absent(up{job="scimgate"})
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "scimgate does not answer"
          description: Joiners and leavers wait until it is back. Look at the service and its log.

      - alert: ScimgateTenantUnavailable
        expr: min by (instance, tenant) (scimgate_breaker_state) > 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "No server of {{ $labels.tenant }} is usable"
          description: Requests get 503. Run scimgate check. The alert ends with the first request that succeeds.

      - alert: ScimgateServerFailing
        expr: scimgate_breaker_state > 0 and on (instance, tenant) min by (instance, tenant) (scimgate_breaker_state) == 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.tenant }} is doing without {{ $labels.server }}"
          description: Another server has taken over. Run scimgate check.

      # The second line sees a series' first event, which increase() cannot.
      - alert: ScimgateLoginRefused
        expr: |
          sum by (instance, tenant) (
            increase(scimgate_backend_requests_total{outcome="login_refused"}[1h]) > 0
            or scimgate_backend_requests_total{outcome="login_refused"} > 0 unless scimgate_backend_requests_total{outcome="login_refused"} offset 1h
          )
        labels: {severity: critical}
        annotations:
          summary: "The backend of {{ $labels.tenant }} has refused the gateway's login"
          description: The password has changed, or the account is locked or expired. Correct it and reload.

      - alert: ScimgateOperationsRefused
        expr: |
          sum by (instance, tenant, outcome) (
            increase(scimgate_backend_requests_total{outcome=~"denied|misconfigured|too_many"}[1h]) > 0
            or scimgate_backend_requests_total{outcome=~"denied|misconfigured|too_many"} > 0 unless scimgate_backend_requests_total{outcome=~"denied|misconfigured|too_many"} offset 1h
          )
        labels: {severity: warning}
        annotations:
          summary: "Operations of {{ $labels.tenant }} have ended as {{ $labels.outcome }}"
          description: A retry will not help, and a leaver may still be enabled. The log has the cause.

      - alert: ScimgateBrakeEngaged
        expr: increase(scimgate_rate_limited_total{limit="brake"}[1h]) > 0
        labels: {severity: critical}
        annotations:
          summary: "The deprovisioning brake of {{ $labels.tenant }} has refused disables or deletes"
          description: Find out whether they are meant. Until they pass, those users can sign in.

      - alert: ScimgateErrors
        expr: |
          sum by (instance, tenant) (rate(scimgate_requests_total{status=~"5.."}[10m]))
          / sum by (instance, tenant) (rate(scimgate_requests_total[10m])) > 0.05
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Over 5% of the requests of {{ $labels.tenant }} fail"
          description: The status page lists recent failures with their causes.

      - alert: ScimgateSlow
        expr: histogram_quantile(0.95, sum by (instance, tenant, le) (rate(scimgate_request_duration_seconds_bucket{operation!="bulk"}[10m]))) > 2.5
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Over 5% of the requests of {{ $labels.tenant }} take more than 2.5 s"
          description: Run scimgate check, which looks for missing indexes.

      - alert: ScimgateRateLimited
        expr: rate(scimgate_rate_limited_total{limit=~"tenant|writes|client"}[5m]) > 0
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.tenant }} keeps hitting its {{ $labels.limit }} limit"
          description: Provisioning is falling behind. Raise the limit if the backend can take it.

      - alert: ScimgateSignInsThrottled
        expr: rate(scimgate_rate_limited_total{limit="sign_in"}[5m]) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "An address keeps sending wrong credentials"
          description: A client has an old secret, or someone is guessing. The log has the address.

      - alert: ScimgateReloadFailed
        expr: scimgate_config_last_reload_successful == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "scimgate runs on an older configuration than its file"
          description: A revoked credential may still work, and a restart would fail. Run scimgate check --offline.

      - alert: ScimgateRedisUnavailable
        expr: rate(scimgate_shared_limiter_fallbacks_total[5m]) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "scimgate cannot reach Redis"
          description: Each replica applies the rate limits and the brake by itself.
