from lmjax import models, parts
from lmjax.data.regimes import congestion
from lmjax.data.seasonal import VolatilityScaling
from lmjax.models.model import Model
