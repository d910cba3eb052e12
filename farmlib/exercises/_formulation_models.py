"""The address from which a released chapter 8 imports a model."""

from farmlib.common import content

chosen_delay = content.load("keys.retired.formulation").chosen_delay_model
