import os
from types import SimpleNamespace

P = SimpleNamespace(
    lostp=1,
    savedp=2,
    noise=0.5,
    fnoise=1.5,
    slack=1e-5,
    cgain=2.0,
    clen=0.6,
    mu=1e-5,
    caution=0.01,
    corr=3,
    drop=0.3,
    window=6,
    tries=8,
    expo=0.5,
    single=1e-6,
    repairs=14,
    per=15,
    temp=1.0,
    lattice=0.15,
    crossed=0.53,
    swapped=0.29,
    opening=4,
    esec=250, fmin=.95, fmax=1.3, hcap=1, div=1.5, floor=1e-6, goal=1e-5, up=12, win=2, first=2, power=.4, lengths=(1.0,.4), worth=.7, rpace=.2, pace=.7, ppace=.3, ptries=24, spacepace=2, sadd=3, hole=6, overlap=.05, addper=100,
)
vars(P).update(pace=.3,tries=8,cgain=2,clen=.6,fmin=.88,rpace=.15,chord=.4,cap=.05,pull=.11,worth=.5)
for _item in os.environ.get("TUNE", "").split():
    setattr(P, _item.split("=")[0], eval(_item.split("=")[1]))
