# A two-section diode laser at 40 GHz, far above threshold. Its loss stretches the Haus equation, and the report says so.
# The example is ours, and describes no measured device. A line that you delete takes the value of notebook 11.
absorber_recovery_ps: 40/3
gain_recovery_ps: 1000
round_trip_ns: 0.025  # 1/21 for 21 GHz. A longer cavity needs a lower pump, and the report suggests one.
wavelength_nm: 1550
bandwidth_nm: 5.655  # FWHM of the power that one round trip transmits
loss: 0.9  # share of the power lost in a round trip, without the saturable part
modulation_depth: 0.981684  # the saturable part
gain_saturation_pJ: 25
absorber_saturation_pJ: 1
pump: 19.04  # unsaturated gain over the gain at threshold
alpha_g: 0  # The linewidth enhancement factors of gain and absorber. Zero is the best case:
alpha_q: 0  # real ones widen the lines, and at this loss unequal ones often leave no steady pulse.
# Two loops of silica fibre, of 20 m and 2.2 km, each tuned to a resonance and returning -40 dB.
detour_mm: [20e3 * 1.468, 2200e3 * 1.468]  # optical length: metres of fibre times its group index
offset_mm: 0  # path beyond the nearest resonance
reflectivity: 10^(-40/10)  # of the power INSIDE the laser: take the facet and the coupling off, both ways
Omega: 0  # phase of each echo against the pulse that it meets
