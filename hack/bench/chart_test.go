package bench

import (
	"bytes"
	"fmt"
	"html"
	"slices"
)

const (
	chartWidth = 980
	labelWidth = 270
	barsWidth  = 380
	rowHeight  = 46
	chartTop   = 16
)

// drawChart gives each comparison two bars, whose lengths are speeds.
func drawChart(all []figure) []byte {
	charted := slices.DeleteFunc(slices.Clone(all), func(f figure) bool { return !f.charted })
	var svg bytes.Buffer
	height := 2*chartTop + rowHeight*len(charted) + 16
	fmt.Fprintf(&svg, `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 %d %d" font-family="sans-serif" font-size="13" fill="#1f2328">`+"\n"+
		`<title>ProxyCache beside its peers</title><rect width="100%%" height="100%%" fill="#fff"/>`+"\n", chartWidth, height)
	for i, f := range charted {
		y, speed := chartTop+i*rowHeight, f.judged()
		if !f.goal.atLeast {
			speed = 1 / speed
		}
		fmt.Fprintf(&svg, `<text x="%d" y="%d" text-anchor="end">%s</text>`+"\n", labelWidth-12, y+21, html.EscapeString(f.work))
		drawBar(&svg, y, min(speed, 1), "#0969da", "ProxyCache, "+round(f.ours)+" "+f.unit)
		drawBar(&svg, y+18, min(1/speed, 1), "#afb8c1", f.peer+", "+round(f.theirs)+" "+f.unit)
	}
	fmt.Fprintf(&svg, `<text x="%d" y="%d" fill="#59636e">Longer is faster. Each pair has its own scale.</text>`+"\n</svg>\n", labelWidth, height-chartTop)
	return svg.Bytes()
}

func drawBar(svg *bytes.Buffer, y int, share float64, colour, label string) {
	width := int(share * barsWidth)
	fmt.Fprintf(svg, `<rect x="%d" y="%d" width="%d" height="15" fill="%s"/><text x="%d" y="%d">%s</text>`+"\n",
		labelWidth, y, width, colour, labelWidth+width+6, y+12, html.EscapeString(label))
}
