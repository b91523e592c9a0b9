# An ordinary Clawpack app: with CLAW set, `make .output` and `make .plots` run it on stock Clawpack.

CLAW_PKG = amrclaw
EXE = xamr
FFLAGS ?= -O2 -fopenmp

include $(CLAW)/amrclaw/src/1d/Makefile.amr_1d

SOURCES = qinit.f90 setaux.f90 $(CLAW)/riemann/src/rp1_acoustics_variable.f90

include $(CLAW)/clawutil/src/Makefile.common
