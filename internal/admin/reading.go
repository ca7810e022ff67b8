package admin

import (
	"slices"

	"github.com/prometheus/client_golang/prometheus"
	dto "github.com/prometheus/client_model/go"
)

// reading is what the metrics say at one moment.
type reading struct {
	tenants      map[string]*tenant
	reloadFailed bool
}

// series is one line of the metrics.
type series struct {
	labels []*dto.LabelPair
	value  float64
}

func (s series) label(name string) string {
	for _, label := range s.labels {
		if label.GetName() == name {
			return label.GetValue()
		}
	}
	return ""
}

// readers says what each metric tells of a tenant.
var readers = map[string]func(*tenant, series){
	"scimgate_requests_total":       func(t *tenant, s series) { t.total.add(s.label("status"), s.value) },
	"scimgate_backend_in_flight":    func(t *tenant, s series) { t.InFlight = int(s.value) },
	"scimgate_backend_queued":       func(t *tenant, s series) { t.Queued = int(s.value) },
	"scimgate_rate_limit_size":      func(t *tenant, s series) { t.Limit = int(s.value) },
	"scimgate_rate_limit_remaining": func(t *tenant, s series) { t.Remaining = int(s.value) },
	"scimgate_breaker_state":        func(t *tenant, s series) { t.server(s).Breaker = breaker(s.value) },
	"scimgate_server_active":        func(t *tenant, s series) { t.server(s).Active = s.value == 1 },
	"scimgate_pool_max_connections": func(t *tenant, s series) { t.server(s).Max = int(s.value) },
	"scimgate_pool_connections": func(t *tenant, s series) {
		if s.label("state") == "busy" {
			t.server(s).Busy = int(s.value)
		} else {
			t.server(s).Idle = int(s.value)
		}
	},
}

func read(gatherer prometheus.Gatherer) reading {
	r := reading{tenants: map[string]*tenant{}}
	families, _ := gatherer.Gather() // Beside an error comes all that could be gathered.
	for _, family := range families {
		if family.GetName() == "scimgate_config_last_reload_successful" {
			r.reloadFailed = family.GetMetric()[0].GetGauge().GetValue() == 0
		}
		reader, wanted := readers[family.GetName()]
		if !wanted {
			continue
		}
		for _, metric := range family.GetMetric() {
			s := series{labels: metric.GetLabel(), value: metric.GetGauge().GetValue() + metric.GetCounter().GetValue()}
			name := s.label("tenant")
			if r.tenants[name] == nil {
				r.tenants[name] = &tenant{Name: name}
			}
			reader(r.tenants[name], s)
		}
	}
	return r
}

func (c *counts) add(status string, n float64) {
	c.All += n
	switch {
	case status >= "500":
		c.Failed += n
	case status == "429":
		c.Limited += n
	case status >= "400":
		c.Refused += n
	}
}

// server finds or adds the server that a series is about.
func (t *tenant) server(s series) *server {
	name := s.label("server")
	if i := slices.IndexFunc(t.Servers, func(known *server) bool { return known.Name == name }); i >= 0 {
		return t.Servers[i]
	}
	t.Servers = append(t.Servers, &server{Name: name})
	return t.Servers[len(t.Servers)-1]
}
