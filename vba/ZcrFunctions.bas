Attribute VB_Name = "ZcrFunctions"
' Generated from zcr_xl.worksheet.functions by: python workbooks/regenerate.py
Option Explicit

Public Function ZcrCurves(valuation_date As Variant, convention As Variant, rates As Variant, Optional options As Variant, Optional fixings As Variant) As Variant
Attribute ZcrCurves.VB_Description = "Builds the discount and projection curves from their quotes, and gives a handle to them."
Attribute ZcrCurves.VB_ProcData.VB_Invoke_Func = " \n1"
    ZcrCurves = TextFrom("ZcrCurves", Array(valuation_date, convention, rates, options, fixings))
End Function

Public Function ZcrCalibrate(curves As Variant, vols As Variant, vol_type As Variant, Optional options As Variant, Optional caps As Variant, Optional smile As Variant, Optional correlations As Variant) As Variant
Attribute ZcrCalibrate.VB_Description = "Calibrates the model to the whole vol matrix, and gives a handle to it."
Attribute ZcrCalibrate.VB_ProcData.VB_Invoke_Func = " \n1"
    ZcrCalibrate = TextFrom("ZcrCalibrate", Array(curves, vols, vol_type, options, caps, smile, correlations))
End Function

Public Function ZcrTrade(terms As Variant, Optional options As Variant) As Variant
Attribute ZcrTrade.VB_Description = "Reads the terms of one trade or of many, and gives a handle to them."
Attribute ZcrTrade.VB_ProcData.VB_Invoke_Func = " \n1"
    ZcrTrade = TextFrom("ZcrTrade", Array(terms, options))
End Function

Public Function ZcrPrice(model As Variant, trades As Variant, Optional options As Variant) As Variant
Attribute ZcrPrice.VB_Description = "The present value of a trade, or a column of them for several trades."
Attribute ZcrPrice.VB_ProcData.VB_Invoke_Func = " \n1"
    ZcrPrice = NumbersFrom("ZcrPrice", Array(model, trades, options))
End Function

Public Function ZcrSolve(model As Variant, trade As Variant, Optional target As Variant, Optional options As Variant) As Variant
Attribute ZcrSolve.VB_Description = "The value of the ? in a coupon formula that gives the target PV. A rate is a decimal."
Attribute ZcrSolve.VB_ProcData.VB_Invoke_Func = " \n1"
    ZcrSolve = NumbersFrom("ZcrSolve", Array(model, trade, target, options))
End Function

Public Function ZcrVega(model As Variant, trades As Variant, Optional options As Variant) As Variant
Attribute ZcrVega.VB_Description = "The bucket vega grid: the change in PV for a rise in each quoted vol."
Attribute ZcrVega.VB_ProcData.VB_Invoke_Func = " \n1"
    ZcrVega = NumbersFrom("ZcrVega", Array(model, trades, options))
End Function

Public Function ZcrHedge(model As Variant, trades As Variant, Optional options As Variant) As Variant
Attribute ZcrHedge.VB_Description = "The notionals of the ATM straddles that cancel the vega. A positive one is bought."
Attribute ZcrHedge.VB_ProcData.VB_Invoke_Func = " \n1"
    ZcrHedge = NumbersFrom("ZcrHedge", Array(model, trades, options))
End Function

Public Function ZcrDelta(model As Variant, trades As Variant, Optional options As Variant) As Variant
Attribute ZcrDelta.VB_Description = "The change in PV for +1 bp in each quoted rate, with the quoted vols held."
Attribute ZcrDelta.VB_ProcData.VB_Invoke_Func = " \n1"
    ZcrDelta = NumbersFrom("ZcrDelta", Array(model, trades, options))
End Function

Public Function ZcrGreeks(model As Variant, trades As Variant, Optional options As Variant) As Variant
Attribute ZcrGreeks.VB_Description = "A row for each trade: delta, gamma, vega and theta, for moves of the whole market."
Attribute ZcrGreeks.VB_ProcData.VB_Invoke_Func = " \n1"
    ZcrGreeks = NumbersFrom("ZcrGreeks", Array(model, trades, options))
End Function

Public Function ZcrScenario(model As Variant, trades As Variant, rate_shifts As Variant, vol_shifts As Variant, Optional options As Variant) As Variant
Attribute ZcrScenario.VB_Description = "Full revaluations, with the model recalibrated, for each pair of a rate and a vol shift."
Attribute ZcrScenario.VB_ProcData.VB_Invoke_Func = " \n1"
    ZcrScenario = NumbersFrom("ZcrScenario", Array(model, trades, rate_shifts, vol_shifts, options))
End Function

Public Function ZcrExplain(model_before As Variant, model_after As Variant, trades As Variant, Optional options As Variant) As Variant
Attribute ZcrExplain.VB_Description = "The change in PV between two markets, split into time, cash paid, rates, vols and the rest."
Attribute ZcrExplain.VB_ProcData.VB_Invoke_Func = " \n1"
    ZcrExplain = NumbersFrom("ZcrExplain", Array(model_before, model_after, trades, options))
End Function

Public Function ZcrSmile(model As Variant, expiry As Variant, tenor As Variant, Optional options As Variant) As Variant
Attribute ZcrSmile.VB_Description = "The market's and the model's normal vols by strike, in bp, for any expiry and tenor."
Attribute ZcrSmile.VB_ProcData.VB_Invoke_Func = " \n1"
    ZcrSmile = NumbersFrom("ZcrSmile", Array(model, expiry, tenor, options))
End Function

Public Function ZcrSmileRisk(model As Variant, trades As Variant, Optional options As Variant) As Variant
Attribute ZcrSmileRisk.VB_Description = "By expiry, the change in PV for +1 bp of skew, and for +1 bp in both wings."
Attribute ZcrSmileRisk.VB_ProcData.VB_Invoke_Func = " \n1"
    ZcrSmileRisk = NumbersFrom("ZcrSmileRisk", Array(model, trades, options))
End Function

Public Function ZcrDetails(model As Variant, trades As Variant, Optional options As Variant) As Variant
Attribute ZcrDetails.VB_Description = "A row for each trade: its values, vega and warnings, its premium in bp, and what was booked."
Attribute ZcrDetails.VB_ProcData.VB_Invoke_Func = " \n1"
    ZcrDetails = NumbersFrom("ZcrDetails", Array(model, trades, options))
End Function

Public Function ZcrCashflows(model As Variant, trades As Variant, Optional options As Variant) As Variant
Attribute ZcrCashflows.VB_Description = "Each unpaid period of each leg: dates, accrual, expected coupon, and swap and option value."
Attribute ZcrCashflows.VB_ProcData.VB_Invoke_Func = " \n1"
    ZcrCashflows = NumbersFrom("ZcrCashflows", Array(model, trades, options))
End Function

Public Function ZcrExercise(model As Variant, trades As Variant, Optional options As Variant) As Variant
Attribute ZcrExercise.VB_Description = "The risk-neutral probability of exercise on each date that is still open."
Attribute ZcrExercise.VB_ProcData.VB_Invoke_Func = " \n1"
    ZcrExercise = NumbersFrom("ZcrExercise", Array(model, trades, options))
End Function

Public Function ZcrFit(model As Variant, Optional options As Variant) As Variant
Attribute ZcrFit.VB_Description = "The fit errors as a grid: the model's vol less the market's, in normal bp."
Attribute ZcrFit.VB_ProcData.VB_Invoke_Func = " \n1"
    ZcrFit = NumbersFrom("ZcrFit", Array(model, options))
End Function

Public Function ZcrSurface(model As Variant, Optional options As Variant) As Variant
Attribute ZcrSurface.VB_Description = "The calibrated sigma(t, s) in bp: time t down, and the zero rate's life s across, in years."
Attribute ZcrSurface.VB_ProcData.VB_Invoke_Func = " \n1"
    ZcrSurface = NumbersFrom("ZcrSurface", Array(model, options))
End Function

Public Function ZcrCorrelation(model As Variant, Optional options As Variant) As Variant
Attribute ZcrCorrelation.VB_Description = "The model's correlations between swap rates of different tenors."
Attribute ZcrCorrelation.VB_ProcData.VB_Invoke_Func = " \n1"
    ZcrCorrelation = NumbersFrom("ZcrCorrelation", Array(model, options))
End Function

Public Function ZcrImpliedVol(model As Variant, expiry As Variant, tenor As Variant, Optional options As Variant) As Variant
Attribute ZcrImpliedVol.VB_Description = "The ATM vol at which any expiry and tenor is priced, as a decimal: 80 bp is 0.008."
Attribute ZcrImpliedVol.VB_ProcData.VB_Invoke_Func = " \n1"
    ZcrImpliedVol = NumbersFrom("ZcrImpliedVol", Array(model, expiry, tenor, options))
End Function

Public Function ZcrSwapRate(curves As Variant, start As Variant, tenor As Variant) As Variant
Attribute ZcrSwapRate.VB_Description = "The par rate of the convention's standard swap, as a decimal."
Attribute ZcrSwapRate.VB_ProcData.VB_Invoke_Func = " \n1"
    ZcrSwapRate = NumbersFrom("ZcrSwapRate", Array(curves, start, tenor))
End Function

Public Function ZcrDiscount(curves As Variant, dates As Variant) As Variant
Attribute ZcrDiscount.VB_Description = "The discount factor of each date, in the shape of the range."
Attribute ZcrDiscount.VB_ProcData.VB_Invoke_Func = " \n1"
    ZcrDiscount = NumbersFrom("ZcrDiscount", Array(curves, dates))
End Function

Public Function ZcrConvention(Optional convention As Variant, Optional options As Variant) As Variant
Attribute ZcrConvention.VB_Description = "The fields of a convention: its index, calendar, lags, frequencies and day counts."
Attribute ZcrConvention.VB_ProcData.VB_Invoke_Func = " \n1"
    ZcrConvention = TextFrom("ZcrConvention", Array(convention, options))
End Function

Public Function ZcrInfo(Optional handle As Variant) As Variant
Attribute ZcrInfo.VB_Description = "What a handle holds, with all its notes and warnings; or the add-in's version."
Attribute ZcrInfo.VB_ProcData.VB_Invoke_Func = " \n1"
    ZcrInfo = TextFrom("ZcrInfo", Array(handle))
End Function

Public Function ZcrWhy(Optional cell As Variant) As Variant
Attribute ZcrWhy.VB_Description = "The message behind the error that a ZCR function shows in a cell."
Attribute ZcrWhy.VB_ProcData.VB_Invoke_Func = " \n1"
    ZcrWhy = MessageFor(cell)
End Function
