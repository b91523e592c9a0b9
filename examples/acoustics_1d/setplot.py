"""Plots for Clawpack's `make .plots`."""

from clawpack.visclaw.data import ClawPlotData

from adjoint_amr import add_panels


def setplot(plotdata: ClawPlotData) -> ClawPlotData:
    plotdata.clearfigures()

    axes = plotdata.new_plotfigure(name="Pressure", figno=0).new_plotaxes()
    axes.title, axes.ylimits = "Pressure", [-0.5, 1.1]
    item = axes.new_plotitem(plot_type="1d_plot")
    item.plot_var, item.amr_color, item.amr_plotstyle = 0, ["C0", "C1", "k"], [".", ".", "-"]

    axes = plotdata.new_plotfigure(name="Gauge", figno=300, type="each_gauge").new_plotaxes()
    axes.title = "Pressure"
    axes.new_plotitem(plot_type="1d_plot").plot_var = 0
    return add_panels(plotdata)
