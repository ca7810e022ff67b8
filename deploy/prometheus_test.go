package deploy_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"path/filepath"
	"testing"

	"github.com/scimgate/scimgate/e2e/harness"
	"github.com/scimgate/scimgate/internal/testserver"
)

// prometheus is a real server that scrapes one gateway and evaluates the alerts.
type prometheus struct {
	api harness.Client
}

type labels map[string]string

type rule struct {
	Name, Query, Health string
	Annotations         map[string]string
	Alerts              []struct{ Labels labels }
}

func startPrometheus(t *testing.T, gateway *harness.Gateway) prometheus {
	rules, err := filepath.Abs("prometheus/alerts.yml")
	testserver.Must(t, err, "find the rules")
	dir, address := testserver.Dir(t), testserver.FreeAddr(t)
	config := fmt.Sprintf(`
global: {scrape_interval: 1s, evaluation_interval: 1s}
rule_files: [%q]
scrape_configs: [{job_name: scimgate, static_configs: [{targets: [%q]}]}]
`, rules, gateway.AdminAddress)
	p := prometheus{harness.NewClient(t, "http://"+address+"/api/v1")}
	testserver.Launch(t, testserver.Command{
		Path: testserver.Program(t, "prometheus", "prometheus"),
		Args: []string{
			"--config.file", testserver.WriteFile(t, dir, "prometheus.yml", []byte(config)),
			"--storage.tsdb.path", dir, "--web.listen-address", address,
		},
	}, func() error {
		if found, err := p.query("scimgate_build_info"); err != nil || len(found) == 0 {
			return fmt.Errorf("no scrape yet: %w", err)
		}
		return nil
	})
	return p
}

func (p prometheus) get(path string, data any) error {
	response, err := p.api.Try(http.MethodGet, path, "")
	if err != nil {
		return err
	}
	if response.Status != http.StatusOK {
		return fmt.Errorf("status %d: %s", response.Status, response.Body)
	}
	return json.Unmarshal([]byte(response.Body), &struct{ Data any }{data})
}

// query returns the labels of each series in the result.
func (p prometheus) query(expr string) (found []labels, err error) {
	var data struct{ Result []struct{ Metric labels } }
	err = p.get("/query?query="+url.QueryEscape(expr), &data)
	for _, series := range data.Result {
		found = append(found, series.Metric)
	}
	return found, err
}

func (p prometheus) rules() (rules []rule, err error) {
	var data struct{ Groups []struct{ Rules []rule } }
	err = p.get("/rules", &data)
	for _, group := range data.Groups {
		rules = append(rules, group.Rules...)
	}
	return rules, err
}
