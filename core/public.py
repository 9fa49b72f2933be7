"""Where the public names of `core` come from."""

from .errors import InputError as InputError
from .lie import RN as RN
from .lie import SE3 as SE3
from .lie import SO3 as SO3
from .shape.alignment import align as align
from .shape.alignment import distance as distance
from .shape.closing import close as close
from .shape.geodesic import interpolate as interpolate
from .shape.geodesic import karcher_mean as karcher_mean
from .shape.metric import elastic_metric as elastic_metric
from .shape.transform import inverse_srvt as inverse_srvt
from .shape.transform import resample as resample
from .shape.transform import srvt as srvt
