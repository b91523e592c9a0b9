# An ordinary Clawpack app: with CLAW set, `make .output` and `make .plots` run it on stock Clawpack.

CLAW_PKG = amrclaw
EXE = xamr
FFLAGS ?= -O2 -fopenmp

include $(CLAW)/amrclaw/src/2d/Makefile.amr_2d

SOURCES = qinit.f90 setaux.f90 $(CLAW)/riemann/src/rpn2_vc_acoustics.f90 $(CLAW)/riemann/src/rpt2_vc_acoustics.f90

include $(CLAW)/clawutil/src/Makefile.common
