package cli

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"text/tabwriter"
	"unicode"

	"github.com/spf13/cobra"
)

// Output is the -o flag.
type Output string

// OutputFlag adds -o to a command.
func OutputFlag(cmd *cobra.Command) *Output {
	output := Output("table")
	cmd.Flags().VarP(&output, "output", "o", "table or json")
	Choices(cmd, "output", "table", "json")
	return &output
}

func (o *Output) String() string { return string(*o) }

// Type names the flag's value in the help.
func (*Output) Type() string { return "format" }

// Set accepts table or json.
func (o *Output) Set(value string) error {
	if value != "table" && value != "json" {
		return errors.New("must be table or json")
	}
	*o = Output(value)
	return nil
}

// Print writes a result: the value as JSON, or the table that fill makes.
func (o *Output) Print(cmd *cobra.Command, value any, fill func(*Table)) error {
	if *o == "json" {
		encoder := json.NewEncoder(cmd.OutOrStdout())
		encoder.SetEscapeHTML(false)
		encoder.SetIndent("", "  ")
		return encoder.Encode(value)
	}
	var text strings.Builder
	table := Table{tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)}
	fill(&table)
	_ = table.columns.Flush() // a strings.Builder cannot fail
	_, err := io.WriteString(cmd.OutOrStdout(), text.String())
	return err
}

// A Table is text in aligned columns.
type Table struct{ columns *tabwriter.Writer }

// Row adds a line. With no cells it is a gap, after which the columns start afresh.
func (t *Table) Row(cells ...any) {
	texts := make([]string, len(cells))
	for i, cell := range cells {
		texts[i] = printable(fmt.Sprint(cell))
	}
	_, _ = fmt.Fprintln(t.columns, strings.Join(texts, "\t"))
}

// printable quotes text from a list that could otherwise move the cursor or forge a row.
func printable(text string) string {
	if text == "" {
		return "-"
	}
	if strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsGraphic(r) }) {
		return strconv.Quote(text)
	}
	return text
}

func percent(share float64) string { return fmt.Sprintf("%.1f%%", 100*share) }
