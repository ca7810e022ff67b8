package check

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"

	"github.com/scimgate/scimgate/internal/charset"
	"github.com/scimgate/scimgate/internal/checkup"
)

// Report is the outcome of a check. Its JSON form is documented, and scripts rely on it.
type Report struct {
	// OK says that there are no errors. There may be warnings.
	OK       bool      `json:"ok"`
	Errors   int       `json:"errors"`
	Warnings int       `json:"warnings"`
	Findings []Finding `json:"findings"`
}

// Finding is one result, with its key spelled in full.
type Finding struct {
	Severity checkup.Severity `json:"severity"`
	Tenant   string           `json:"tenant,omitempty"`
	Server   string           `json:"server,omitempty"`
	Key      string           `json:"key,omitempty"`
	Line     int              `json:"line,omitempty"`
	Message  string           `json:"message"`
	Fix      string           `json:"fix,omitempty"`
}

func newReport(findings []Finding) Report {
	for i, finding := range findings {
		findings[i].Message, findings[i].Fix = strings.ReplaceAll(charset.Printable(finding.Message), "\n", " "), charset.Printable(finding.Fix)
	}
	errors := count(findings, checkup.Error)
	return Report{OK: errors == 0, Errors: errors, Warnings: count(findings, checkup.Warning), Findings: findings}
}

func count(findings []Finding, severity checkup.Severity) (n int) {
	for _, finding := range findings {
		if finding.Severity == severity {
			n++
		}
	}
	return n
}

// WriteJSON prints the report for a script.
func (r Report) WriteJSON(out io.Writer) error {
	encoder := json.NewEncoder(out)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(r)
}

// WriteText prints the report for a person.
func (r Report) WriteText(out io.Writer) error {
	var text strings.Builder
	var heading string
	for _, finding := range r.Findings {
		if finding.heading() != heading {
			heading = finding.heading()
			fmt.Fprintf(&text, "\n%s\n", heading)
		}
		fmt.Fprintf(&text, "  %-8s %s%s\n", finding.Severity, finding.place(), finding.Message)
		finding.writeFix(&text)
	}
	fmt.Fprintf(&text, "\n%s, %s\n", plural(r.Errors, "error"), plural(r.Warnings, "warning"))
	_, err := io.WriteString(out, strings.TrimPrefix(text.String(), "\n"))
	return err
}

func (f Finding) heading() string {
	switch {
	case f.Tenant == "":
		return "Configuration"
	case f.Server == "":
		return "Tenant " + f.Tenant
	default:
		return "Tenant " + f.Tenant + ", " + f.Server
	}
}

func (f Finding) place() (place string) {
	if f.Line > 0 {
		place = fmt.Sprintf("line %d: ", f.Line)
	}
	if f.Key != "" && f.Severity != checkup.OK {
		place += f.Key + ": "
	}
	return place
}

// writeFix indents only the first line: the others are LDIF or TOML to paste, and in LDIF a leading space has a meaning.
func (f Finding) writeFix(text *strings.Builder) {
	advice, paste, _ := strings.Cut(strings.TrimSpace(f.Fix), "\n")
	if advice != "" {
		fmt.Fprintf(text, "%11sFix: %s\n", "", advice)
	}
	if paste != "" {
		fmt.Fprintf(text, "\n%s\n\n", strings.TrimLeft(paste, "\n"))
	}
}

func plural(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}
