package config

import (
	"log/slog"
	"net/url"
	"strings"

	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracehttp"
	"golang.org/x/net/http/httpguts"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/internal/setting"
)

// Log is the [log] table.
type Log struct {
	Level  string `toml:"level"`
	Format string `toml:"format"`
}

var levels = map[string]slog.Level{
	"": slog.LevelInfo, "debug": slog.LevelDebug, "info": slog.LevelInfo, "warn": slog.LevelWarn, "error": slog.LevelError,
}

// Threshold is the lowest level that is written.
func (l Log) Threshold() slog.Level {
	return levels[l.Level]
}

// IsText reports whether records are written as key=value, not JSON.
func (l Log) IsText() bool {
	return l.Format == "text"
}

func (l Log) validate() error {
	var problems setting.Problems
	if _, known := levels[l.Level]; !known {
		problems.Add("level", `must be "debug", "info", "warn" or "error"`)
	}
	if l.Format != "" && l.Format != "json" && !l.IsText() {
		problems.Add("format", `must be "json" or "text"`)
	}
	return problems.Err()
}

// Audit is the [audit] table. With neither key, there is no audit log.
type Audit struct {
	File   string `toml:"file,path"`
	Stdout bool   `toml:"stdout"`
}

func (a Audit) validate() error {
	var problems setting.Problems
	if a.File != "" && a.Stdout {
		problems.Add("stdout", "conflicts with file; keep one of them")
	}
	return problems.Err()
}

// Tracing is the [tracing] table.
type Tracing struct {
	// Endpoint is the URL of an OTLP/HTTP collector.
	Endpoint string `toml:"endpoint"`
	// SampleRatio is the share of requests that are traced, of those whose caller has not decided.
	SampleRatio  *float64          `toml:"sample_ratio"`
	ServiceName  string            `toml:"service_name"`
	Headers      map[string]Header `toml:"headers"`
	InsecureHTTP bool              `toml:"insecure_http"`
	adapters.TLS
}

// Header is the value of a header, which is often a key.
type Header struct {
	Value string `toml:"value,secret,shorthand"`
}

// ExporterOptions say where the collector is and how to reach it.
func (t Tracing) ExporterOptions() ([]otlptracehttp.Option, error) {
	endpoint, err := url.Parse(t.Endpoint)
	if err != nil {
		return nil, err
	}
	if strings.Trim(endpoint.Path, "/") == "" {
		endpoint.Path = "/v1/traces"
	}
	headers := map[string]string{}
	for name, header := range t.Headers {
		headers[name] = header.Value
	}
	options := []otlptracehttp.Option{otlptracehttp.WithEndpointURL(endpoint.String()), otlptracehttp.WithHeaders(headers)}
	if endpoint.Scheme == "http" {
		return options, nil
	}
	secure, err := t.ClientConfig()
	return append(options, otlptracehttp.WithTLSClientConfig(secure)), err
}

func (t Tracing) validate() error {
	var problems setting.Problems
	switch endpoint, err := url.Parse(t.Endpoint); {
	case err != nil || endpoint.Host == "" || endpoint.Scheme != "http" && endpoint.Scheme != "https":
		problems.Add("endpoint", `must be the URL of an OTLP/HTTP collector, such as "http://127.0.0.1:4318"`)
	case endpoint.User != nil || endpoint.RawQuery != "":
		problems.Add("endpoint", "must not have a user or a query; send credentials in headers")
	case endpoint.Scheme == "http" && !setting.IsLoopback(endpoint.Hostname()) && !t.InsecureHTTP:
		problems.Add("endpoint", "would send traces over the network in clear text; use https, or set insecure_http")
	}
	if ratio := t.SampleRatio; ratio != nil && (*ratio < 0 || *ratio > 1) {
		problems.Add("sample_ratio", "must be from 0 to 1")
	}
	for name, header := range t.Headers {
		if !httpguts.ValidHeaderFieldName(name) || !httpguts.ValidHeaderFieldValue(header.Value) || strings.TrimSpace(header.Value) == "" {
			problems.Add("headers."+setting.Quote(name), "must be the name of an HTTP header, with a value of one line")
		}
	}
	_, err := t.ClientConfig()
	problems.Nest("", err)
	return problems.Err()
}
