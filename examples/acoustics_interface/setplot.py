"""Plots for Clawpack's `make .plots`."""

from clawpack.visclaw.data import ClawPlotData

from adjoint_amr import add_panels


def setplot(plotdata: ClawPlotData) -> ClawPlotData:
    plotdata.clearfigures()

    axes = plotdata.new_plotfigure(name="Pressure", figno=0).new_plotaxes()
    axes.title, axes.scaled = "Pressure", True
    item = axes.new_plotitem(plot_type="2d_pcolor")
    item.plot_var, item.add_colorbar, item.amr_patchedges_show = 0, True, [True]
    item.pcolor_cmap, item.pcolor_cmin, item.pcolor_cmax = "RdBu_r", -0.5, 0.5

    axes = plotdata.new_plotfigure(name="Gauge", figno=300, type="each_gauge").new_plotaxes()
    axes.title = "Pressure"
    axes.new_plotitem(plot_type="1d_plot").plot_var = 0
    return add_panels(plotdata)
